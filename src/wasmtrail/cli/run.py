"""`wasmtrail run`"""

from __future__ import annotations

import os
import sys
from argparse import Namespace

from wasmtrail.api.options import environment_of, settings_of
from wasmtrail.cli.common import load_files, stack_lines
from wasmtrail.errors import UsageError
from wasmtrail.guest.environment import Environment
from wasmtrail.linking.calls.syntax import Scalar
from wasmtrail.linking.entry import choose_entry
from wasmtrail.report.values import value_text
from wasmtrail.report.wording import escape
from wasmtrail.results import Outcome
from wasmtrail.search.findings.places import Places
from wasmtrail.search.job import Job
from wasmtrail.search.running.concrete import run_once
from wasmtrail.search.running.endings import Fault, Obstacle


def command(arguments: Namespace) -> int:
    program, options = load_files(arguments)
    base = Environment(read_stdin=lambda count: os.read(0, count), checks=("none",))
    environment = environment_of(options, base)
    entry = choose_entry(program, environment)
    missing = [f"{each.name} ({each.type})" for each in entry.parameters if each.given is None]
    # With no input to choose a proof, the program beside them runs.
    for line in () if entry.harnesses[-1:] == ("_start",) else entry.script:
        missing += [f"{p.name} ({p.type})" for p in line.parameters if p.argument == Scalar(None)]
    if missing:
        raise UsageError(
            f"{entry.name!r} needs a value for {', '.join(missing)}: give each with --arg"
        )

    ending = run_once(Job(program, environment, settings_of(options)), output=_write)
    if isinstance(ending, Outcome):
        for value in ending.values:
            print(value_text(value))
        return (ending.code or 0) & 0xFF
    if not isinstance(ending, Fault | Obstacle):
        print(
            "wasmtrail: an assumption of the harness does not hold for this input", file=sys.stderr
        )
        return 3
    stack = stack_lines(Places(program).frames(ending.stack))
    print(escape(f"wasmtrail: {ending[0]}: {ending.message}"), *stack, sep="\n", file=sys.stderr)
    return 1 if isinstance(ending, Fault) else 3


def _write(descriptor: int, data: bytes) -> None:
    stream = (sys.stdout if descriptor == 1 else sys.stderr).buffer
    stream.write(data)
    stream.flush()
