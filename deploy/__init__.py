"""Example configurations, installed so that `arbwatch init` can write them."""
