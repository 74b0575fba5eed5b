"""The search for trades and measures. Nothing here is trusted: the checkers have the last word."""
