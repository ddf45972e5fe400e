"""The version of wasmtrail, and what tells two builds of one version apart."""

import os
from functools import cache

VERSION = "0.1.0"

_SOURCE_SUFFIXES = (".py", ".cpp", ".hpp", ".c", ".h", ".rs")


@cache
def fingerprint() -> str:
    """A digest of the package's sources. Binaries are left out, as they differ by machine."""
    from hashlib import sha256

    root, digest = os.path.dirname(__file__), sha256()
    for folder, _, names in sorted(os.walk(root)):
        for name in sorted(name for name in names if name.endswith(_SOURCE_SUFFIXES)):
            path = os.path.join(folder, name)
            with open(path, "rb") as file:
                digest.update(os.fsencode(path[len(root) :]) + sha256(file.read()).digest())
    return digest.hexdigest()[:32]
