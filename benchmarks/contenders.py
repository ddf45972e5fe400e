"""What is timed: wasmtrail with some options, plain Wasmtime, and WASP. Each is a whole process."""

import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.cases import HERE, Case
from benchmarks.process import BenchmarkError, Finished, run_process
from benchmarks.results import Run

Contender = Callable[[Case, Path], Run]
"""Runs the case's module once."""

LONGEST = 900.0
_GRACE = 60.0
_EXIT_CODES_WITH_REPORT = (0, 1, 3)


def wasmtrail(*options: str, jobs: int = 1, cap: float = LONGEST) -> Contender:
    """Always with a cold cache."""

    def run(case: Case, module: Path) -> Run:
        command = [sys.executable, "-m", "wasmtrail", "explore", str(module), "--json"]
        command += ["--no-cache", "--jobs", str(jobs), "--timeout", str(cap), *options]
        finished = run_process(command, cap + _GRACE, HERE.parent)
        _expect_code(finished, *_EXIT_CODES_WITH_REPORT)
        report = json.loads(finished.stdout)
        seconds = report["stats"]["seconds"]
        result = Run(
            total=finished.seconds,
            megabytes=finished.megabytes,
            paths=report["paths"],
            compile=seconds["compile"],
            execute=seconds["execute"],
            solve=seconds["solve"],
            verdict=report["verdict"],
            capped=not report["complete"] and finished.seconds >= cap,
        )
        _check(case, result, [entry["reason"] for entry in report["incomplete"]])
        return result

    return run


def plain_wasmtime(case: Case, module: Path) -> Run:
    command = [sys.executable, "-m", "benchmarks.plain_wasmtime", str(module)]
    finished = run_process(command, LONGEST, HERE.parent)
    _expect_code(finished, 0)
    return Run(finished.seconds, finished.megabytes, paths=1)


def wasp(binary: Path) -> Contender:
    """With its default options. Execution and solving are processor times from its report."""

    def run(case: Case, module: Path) -> Run:
        with tempfile.TemporaryDirectory() as directory:
            command = [str(binary), str(module), "--timeout", f"{LONGEST:.0f}"]
            finished = run_process(command, LONGEST + _GRACE, Path(directory))
            _expect_code(finished, 0)
            report = json.loads(Path(directory, "output", "report.json").read_text())
        if not report["specification"]:
            raise BenchmarkError("WASP reports a failure")
        solve = float(report["solver_time"])
        return Run(
            total=finished.seconds,
            megabytes=finished.megabytes,
            paths=report["paths_explored"],
            execute=float(report["loop_time"]) - solve,
            solve=solve,
            capped=finished.seconds >= LONGEST,
        )

    return run


def _expect_code(finished: Finished, *codes: int) -> None:
    if finished.code not in codes:
        raise BenchmarkError(f"exit code {finished.code}: {finished.stderr.strip()}")


def _check(case: Case, run: Run, left_out: list[str]) -> None:
    if case.paths is None:
        return
    if run.capped:
        right = run.paths <= case.paths and run.verdict in (case.verdict, "incomplete")
    else:
        right = (run.paths, run.verdict, left_out) == (case.paths, case.verdict, [])
    if not right:
        raise BenchmarkError(
            f"expected {case.paths} paths and {case.verdict}, "
            f"but got {run.paths} and {', '.join([run.verdict, *left_out])}"
        )
