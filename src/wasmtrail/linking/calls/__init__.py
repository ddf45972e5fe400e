"""Calls a module's functions for a user who wrote no harness: `--call`, and buffer arguments."""
