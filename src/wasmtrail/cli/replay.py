"""`wasmtrail replay`"""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing
from typing import TextIO

from wasmtrail.cli.common import stack_lines
from wasmtrail.errors import UsageError
from wasmtrail.report.values import value_text
from wasmtrail.report.wording import escape, render_outcome
from wasmtrail.results import Outcome, Test
from wasmtrail.search.findings.confirmation import Rerunner
from wasmtrail.search.findings.places import Places
from wasmtrail.search.job import Job
from wasmtrail.storage.folder import ResultFolder

_RAN_IN = {
    "wasmtime": "Wasmtime",
    "interpreter": "the interpreter, as Wasmtime has no checks",
    "baseline": "baseline code, as Wasmtime has no checks",
}


def command(arguments: Namespace) -> int:
    with closing(ResultFolder.open(arguments.folder)) as folder:
        job = Job(folder.program(), folder.environment())
        chosen = _choose(folder, arguments)
    rerunner, places, code = Rerunner(job), Places(job.program), 0
    for title, test in chosen:
        print(title)
        for each in test.inputs:
            print(escape(f"  {each.name} = {value_text(each)}"))
        rerun = rerunner.run(test.outcome.kind, test.inputs, test.answers)
        _show_output(rerun.stdout, sys.stdout)
        _show_output(rerun.stderr, sys.stderr)
        print(f"outcome in {_RAN_IN[rerun.by]}: {render_outcome(rerun.outcome)}")
        if rerun.outcome.kind not in ("return", "exit"):
            code = 1
            print(
                escape(f"  {rerun.last_words or rerun.message}"),
                *stack_lines(places.frames(rerun.stack)),
                sep="\n",
            )
        if rerun.outcome != test.outcome:
            print(f"this differs from the saved outcome: {render_outcome(test.outcome)}")
    return code


def _choose(folder: ResultFolder, arguments: Namespace) -> Sequence[tuple[str, Test]]:
    if arguments.test is not None:
        return [(f"test {arguments.test}", folder.test(arguments.test))]
    findings = [
        (f"finding {number}", Test(finding.inputs, Outcome(finding.kind), "", finding.answers))
        for number, finding in enumerate(folder.report().findings)
    ]
    if not findings:
        raise UsageError(f"{arguments.folder} holds no findings; choose a test with --test N")
    if arguments.finding is None:
        return findings
    if not 0 <= arguments.finding < len(findings):
        cause = (
            f"there is no finding {arguments.finding}: they are numbered 0 to {len(findings) - 1}"
        )
        raise UsageError(f"{arguments.folder}: {cause}")
    return [findings[arguments.finding]]


def _show_output(data: bytes, stream: TextIO) -> None:
    sys.stdout.flush()
    if data:
        lines = data.decode(errors="backslashreplace").removesuffix("\n").split("\n")
        print(*map(escape, lines), sep="\n", file=stream, flush=True)
