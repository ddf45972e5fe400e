"""Calls a module's functions in the place of a driver: `--call`, and buffers as arguments."""
