"""Where the user's caches lie."""

import os


def cache_folder(*names: str) -> str:
    """A folder under the XDG cache directory. It is no `Path`, as `pathlib` is slow to import."""
    return os.path.join(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), *names)
