"""Contracts and quotes, and the conventions that turn them into the solver's markets."""
