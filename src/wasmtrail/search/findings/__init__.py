"""From paths that fail to findings that have been reproduced."""
