"""Which of the user's libraries and objects the linker took code or data from."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

_MAP = "program.map"


def map_flags(link_flags: Sequence[str], scratch: Path) -> list[str]:
    """They have the linker list what it keeps, unless the user wants that list elsewhere."""
    return [f"--Map={scratch / _MAP}"] if _candidates(link_flags) and not _maps(link_flags) else []


def linked_in(link_flags: Sequence[str], scratch: Path) -> list[str]:
    """The names of their files. Without the linker's list, that is all that it was given."""
    names = _candidates(link_flags)
    if not (scratch / _MAP).exists():
        return names
    kept = os.fsdecode((scratch / _MAP).read_bytes())
    # A line names an input as `path/libu.a(member.o):(symbol)` or `path/u.o:(symbol)`.
    return [
        name
        for name in names
        if any(f"{before}{name}{after}" in kept for before in " /" for after in ("(", ":("))
    ]


def _maps(link_flags: Sequence[str]) -> bool:
    return any(flag.lstrip("-").startswith("Map") for flag in link_flags)


def _candidates(link_flags: Sequence[str]) -> list[str]:
    names = []
    for before, flag in zip(["", *link_flags], link_flags, strict=False):
        if before in ("-l", "--library"):
            flag = f"-l{flag}"
        flag = flag.replace("--library=", "-l", 1)
        if flag.startswith("-l") and flag != "-l":
            names.append(flag[3:] if flag.startswith("-l:") else f"lib{flag[2:]}.a")
        elif not flag.startswith("-") and os.path.isfile(flag):
            names.append(flag)
    return sorted(set(map(os.path.basename, names)))
