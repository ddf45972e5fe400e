"""Compares with libFuzzer under AddressSanitizer: `python -m benchmarks.fuzzers`.

It needs clang with its runtime libraries. Each run has one core and an empty corpus.
"""

import json
import re
import subprocess
import sys
import tempfile
from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.process import BenchmarkError, run_process

PROGRAMS = Path(__file__).parent / "programs"
GUARDED = sorted((PROGRAMS / "guarded").glob("*.c"))
ALLOCATING = PROGRAMS / "lists.c"
_MOST_BYTES = 48
_SPARE_SECONDS = 60


class Trial(NamedTuple):
    seconds: float
    has_found: bool
    executions: int


Fuzzer = Callable[[Path, int, int, Path], Trial]
"""Takes the source, the seed, the seconds, and a folder to work in."""


def libfuzzer(source: Path, seed: int, seconds: int, folder: Path) -> Trial:
    binary = folder / source.stem
    if not binary.exists():
        build: list[str | Path] = ["clang", "-g", "-O1", "-fsanitize=fuzzer,address", source]
        subprocess.run([*build, "-o", binary], check=True)
    flags = [f"-seed={seed}", f"-max_total_time={seconds}", f"-max_len={_MOST_BYTES}"]
    run = run_process([binary, *flags, "-print_final_stats=1"], seconds + _SPARE_SECONDS, folder)
    executions = re.search(r"number_of_executed_units: (\d+)", run.stderr)
    if not executions:
        raise BenchmarkError(run.stderr[-500:])
    return Trial(run.seconds, "ERROR: AddressSanitizer" in run.stderr, int(executions[1]))


def wasmtrail(fuzz: str, source: Path, seed: int, seconds: int, folder: Path) -> Trial:
    module, command = folder / f"{source.stem}.wasm", [sys.executable, "-m", "wasmtrail"]
    if not module.exists():
        subprocess.run([*command, "compile", source, "--emit=wasm", "-o", module], check=True)
    flags = [f"--seed={seed}", f"--timeout={seconds}", f"--sym-stdin={_MOST_BYTES}", "--jobs=1"]
    explore = [*command, "explore", str(module), f"--fuzz={fuzz}", "--fail-fast", "--json", *flags]
    run = run_process(explore, seconds + _SPARE_SECONDS, folder)
    if not run.stdout:
        raise BenchmarkError(run.stderr[-500:])
    report = json.loads(run.stdout)
    return Trial(run.seconds, bool(report["findings"]), report["stats"]["fuzz"]["executions"])


def time_to_bug(trials: list[Trial]) -> str:
    return ", ".join(f"{each.seconds:.1f} s" if each.has_found else "missed" for each in trials)


def rate(trials: list[Trial]) -> str:
    if any(each.has_found for each in trials):
        raise BenchmarkError("a program without a bug had a finding")
    return f"{median(each.executions / each.seconds for each in trials):,.0f} inputs/s"


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=30)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    searching: dict[str, Fuzzer] = {
        "libFuzzer": libfuzzer,
        "`--fuzz off`": partial(wasmtrail, "off"),
        "default": partial(wasmtrail, "auto"),
    }
    fuzzing: dict[str, Fuzzer] = {
        "libFuzzer": libfuzzer,
        "`--fuzz only`": partial(wasmtrail, "only"),
    }
    seeds = range(1, options.seeds + 1)
    with tempfile.TemporaryDirectory() as folder:
        for sources, fuzzers, show in (
            (GUARDED, searching, time_to_bug),
            ([ALLOCATING], fuzzing, rate),
        ):
            print(f"\n| Program | {' | '.join(fuzzers)} |\n|---|{'---|' * len(fuzzers)}")
            for source in sources:
                cells = [
                    show([fuzzer(source, seed, options.seconds, Path(folder)) for seed in seeds])
                    for fuzzer in fuzzers.values()
                ]
                print(f"| {source.stem} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
