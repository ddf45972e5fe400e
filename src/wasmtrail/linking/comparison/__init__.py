"""Runs two modules on the same inputs as one program, which fails where they differ."""
