"""A finding's byte inputs as plain files, to give to the real program."""

from __future__ import annotations

import re

from wasmtrail.results import Finding

_MOST_FILES = 32
_LONGEST_NAME = 60


def plain_files(finding: Finding, number: int) -> dict[str, bytes]:
    """By path within the folder of results."""
    files: dict[str, bytes] = {}
    taken: set[str] = set()
    lengths = (each.value for each in finding.inputs if each.name == "stdin_length")
    stdin_length = next(lengths, None)
    for each in [each for each in finding.inputs if each.type == "bytes"][:_MOST_FILES]:
        name = stem = _file_name(each.name)
        copy = 1
        while name.lower() in taken:  # Some file systems ignore case.
            copy += 1
            name = f"{stem}-{copy}"
        taken.add(name.lower())
        # A libFuzzer target is given only this much of standard input.
        end = stdin_length if name == "stdin" and isinstance(stdin_length, int) else None
        if re.fullmatch(r"argv\[\d+\]", each.name):  # An argument ends at its first zero.
            end = len(each.data.partition(b"\0")[0])
        files[f"findings/{number}/{name}"] = each.data[:end]
    return files


def _file_name(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9._-]+", "_", name).strip("._-")[-_LONGEST_NAME:] or "input"
