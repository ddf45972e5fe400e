"""Skips the formatting of output that nobody reads, which would fork at every digit."""
