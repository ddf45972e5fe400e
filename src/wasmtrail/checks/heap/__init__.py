"""Overflow, use after free, double free and invalid free."""
