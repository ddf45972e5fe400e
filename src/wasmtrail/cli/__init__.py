"""The `wasmtrail` command: one file for each subcommand."""

from wasmtrail.cli.program import main

__all__ = ["main"]
