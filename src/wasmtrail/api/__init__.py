"""The Python API, and the session that it shares with the command line."""

from wasmtrail.api.functions import assert_safe, compare, explore
from wasmtrail.api.options import Options

__all__ = ["Options", "assert_safe", "compare", "explore"]
