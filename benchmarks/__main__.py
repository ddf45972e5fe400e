"""Measures the chosen suites, and shows them with the results saved earlier."""

import shlex
import sys
from argparse import Namespace
from collections.abc import Sequence
from fnmatch import fnmatch

from benchmarks import chart, results, tables
from benchmarks.arguments import parse
from benchmarks.cases import Case
from benchmarks.contenders import Contender
from benchmarks.process import BenchmarkError
from benchmarks.results import Comparison, Run
from benchmarks.suites import SUITES, Settings


def main(arguments: Sequence[str]) -> int:
    """The exit code is 1 if a run failed or gave a wrong answer. A missed target is no failure."""
    options = parse(arguments)
    options.out.mkdir(parents=True, exist_ok=True)
    file = options.out / "results.json"
    try:
        results.load(file)  # Refuse a foreign file before the long wait.
        failures = [] if options.report else _measure_all(options, _shown(arguments))
    except BenchmarkError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2

    comparisons = results.load(file)
    text = tables.markdown(comparisons)
    (options.out / "results.md").write_text(text, encoding="utf-8")
    print(text)
    if modes := [entry for entry in comparisons if entry.suite == "modes"]:
        chart.draw(modes, options.out / "speed-up.svg")
    for failure in failures:
        print(f"FAILED {failure}", file=sys.stderr)
    return 1 if failures else 0


def _measure_all(options: Namespace, command: str) -> list[str]:
    settings = Settings(*(getattr(options, field) for field in Settings._fields))
    suites = {name: SUITES[name](settings) for name in options.suites or SUITES}
    chosen = [
        (name, case)
        for name, suite in suites.items()
        for case in suite.cases
        if any(fnmatch(case.name, pattern) for pattern in options.case or ["*"])
    ]
    if not chosen:
        names = {case.name for suite in suites.values() for case in suite.cases}
        raise BenchmarkError(f"no case matches; there are {', '.join(sorted(names))}")

    failures = []
    for name, case in chosen:
        try:
            runs = _measure(case, suites[name].contenders, options)
        except BenchmarkError as error:
            failures.append(f"{case.name}, {error}")
            print(f"FAILED {failures[-1]}", file=sys.stderr)
            continue
        hardware = results.hardware()
        comparison = Comparison(name, case.name, case.family, case.paths, runs, command, hardware)
        results.save(options.out / "results.json", comparison)
    return failures


def _measure(
    case: Case, contenders: dict[str, Contender], options: Namespace
) -> dict[str, list[Run]]:
    """The contenders take turns, so that a change in the machine's speed affects them alike."""
    module = case.module(options.out.absolute())
    runs: dict[str, list[Run]] = {name: [] for name in contenders}
    for _ in range(options.runs):
        for name, contender in contenders.items():
            if sum(run.total for run in runs[name]) >= options.cap:
                continue
            try:
                run = contender(case, module)
            except BenchmarkError as error:
                raise BenchmarkError(f"{name}: {error}") from None
            runs[name].append(run)
            note = " (capped)" if run.capped else ""
            print(f"{case.name}, {name}: {run.total:.2f} s{note}", file=sys.stderr)
    return runs


def _shown(arguments: Sequence[str]) -> str:
    """The command, with placeholders for the paths, which mean nothing to a reader."""
    command = ["python", "-m", "benchmarks"]
    placeholders = {"--wasp": "BINARY", "--wasp-btrees": "DIR", "--out": "DIR"}
    for argument in arguments:
        option = argument.partition("=")[0]
        if option != argument and option in placeholders:
            command += [option, placeholders[option]]
        else:
            command.append(placeholders.get(command[-1], argument))
    return shlex.join(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
