"""Measurements, and the JSON file that collects them."""

import json
import os
import platform
import re
from dataclasses import asdict, dataclass
from pathlib import Path

from benchmarks.process import BenchmarkError

FORMAT = 1


@dataclass(frozen=True)
class Run:
    """One process. Times are in seconds, and `total` is the wall time of all of it."""

    total: float
    megabytes: float
    paths: int
    compile: float = 0.0
    execute: float = 0.0
    solve: float = 0.0
    verdict: str = ""
    capped: bool = False
    """It was stopped at a time limit, so its figures are lower bounds."""


@dataclass(frozen=True)
class Comparison:
    """The contenders on one case, measured in turns by one command."""

    suite: str
    case: str
    family: str
    paths: int | None
    runs: dict[str, list[Run]]
    command: str
    hardware: str


def load(file: Path) -> list[Comparison]:
    if not file.exists():
        return []
    try:
        saved = json.loads(file.read_text())
        if saved["format"] != FORMAT:
            raise ValueError(f"its format is {saved['format']}")
        for entry in saved["comparisons"]:
            for name, runs in entry["runs"].items():
                entry["runs"][name] = [Run(**run) for run in runs]
        return [Comparison(**entry) for entry in saved["comparisons"]]
    except (ValueError, KeyError, TypeError) as error:
        raise BenchmarkError(f"{file} does not hold results of format {FORMAT}: {error}") from None


def save(file: Path, comparison: Comparison) -> None:
    """Adds it to the file, in place of an earlier one of the same suite and case."""
    merged = {(entry.suite, entry.case): asdict(entry) for entry in [*load(file), comparison]}
    draft = file.with_suffix(".part")
    draft.write_text(json.dumps({"format": FORMAT, "comparisons": [*merged.values()]}, indent=1))
    draft.replace(file)


def hardware() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    gibibytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores, "
        f"{gibibytes:.0f} GiB, {platform.system()}, Python {platform.python_version()}"
    )
