"""`wasmtrail compare`"""

from __future__ import annotations

from argparse import Namespace

from wasmtrail.api.sources import Pair
from wasmtrail.cli.explore import search
from wasmtrail.errors import UsageError


def command(arguments: Namespace) -> int:
    if not arguments.files and hasattr(arguments, "resume"):
        return search(None, arguments)
    if len(arguments.files) != 2:
        raise UsageError("compare takes two files, A and B (see `wasmtrail compare --help`)")
    a, b = arguments.files
    return search(Pair(a, b, " ".join(arguments.cflags_a), " ".join(arguments.cflags_b)), arguments)
