"""Turns failing paths into findings, by reproducing them."""
