"""What the terminal, the page and SARIF say alike."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterable, Sequence

from wasmtrail.catalog.checks import CHECKS
from wasmtrail.report.values import value_text
from wasmtrail.results import (
    MERGE_ADVICE,
    Finding,
    Frame,
    Gap,
    Input,
    Outcome,
    Reach,
    Report,
    Value,
)

NOTHING_SYMBOLIC = (
    "No input was symbolic, so only one concrete run was checked. Make inputs with the entry's"
    " parameters, a harness, --sym-stdin, --sym-arg or --sym-file."
)
NO_PATH = "No run got past the assumptions, so nothing was checked. Do they contradict each other?"

_HINTS = {
    "timeout": "raise --timeout, or use fewer symbolic bytes",
    "interrupted": "let it run to its end, or bound it with --timeout",
    "max-paths": "raise --max-paths, or leave it out",
    "max-memory": "raise --max-memory, or try --search dfs",
    "fail-fast": "leave out --fail-fast to go on after a finding",
    "fuzz-only": "leave out --fuzz only, and the exact search runs too",
    "solver-timeout": "raise --solver-timeout, or try the other --solver",
    "unknown-import": "try --unknown-imports symbolic, or supply the function in Python",
    "unmodelled-call": "keep the harness away from this call, or supply the function in Python",
    "threads": "have the harness call the function of the thread itself",
    "enumeration-limit": "narrow this address, size or index with an assumption",
    "allocation-limit": "bound the size of this allocation with an assumption",
    "not-compared": "keep the inputs away from this case with an assumption, or use fewer",
    "check-not-in-force": "do as the message says, or do not ask for this check by name",
    "vacuous": "look for assumptions that contradict each other",
    "not-run": "explore that too, or choose with --entry or by giving one file",
    "host-reference": "pass what the module gave out, as in --call 'make()' --call 'use($0)'",
    "harness": "correct the harness at this place",
    "host-function": "check the Python function, and narrow its arguments with an assumption",
    "unconfirmed": "try --engine interpreter; if that differs, please report it as a fault",
    "worker-lost": "try --jobs 1, or a lower --max-memory if the system killed the worker",
}
_RESUMABLE = ("timeout", "interrupted", "max-paths", "fail-fast", "solver-timeout", "worker-lost")
_CONFIRMERS = {
    "wasmtime": "in Wasmtime",
    "interpreter": "by the reference interpreter",
    "baseline": "by a second run, in baseline code on numbers alone",
}
_LONGEST_NAME = 60
_NAMED_ESCAPES = {"\n": "\\n", "\r": "\\r", "\t": "\\t"}


def escape(text: str) -> str:
    """One line of visible text: controls, direction marks and stray bytes are spelled out."""
    if text.isprintable():
        return text
    return "".join([each if each.isprintable() else _spelled(each) for each in text])


def _spelled(character: str) -> str:
    code = ord(character)
    if code < 0x80 or 0xDC80 <= code <= 0xDCFF:
        return _NAMED_ESCAPES.get(character) or f"\\x{code & 0xFF:02x}"
    return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"


def output_lines(output: bytes) -> list[str]:
    text = output.decode(errors="surrogateescape").removesuffix("\n")
    return [escape(line.expandtabs()) for line in text.split("\n")] if output else []


def shell_word(path: str) -> str:
    """A path as one word of a command, even if it looks like an option or holds controls."""
    path = f"./{path}" if path.startswith("-") else path
    if path.isprintable():
        return shlex.quote(path)
    plain = set(range(32, 127)) - set(b"'\\!")
    spelled = (chr(byte) if byte in plain else f"\\x{byte:02x}" for byte in os.fsencode(path))
    return f"$'{''.join(spelled)}'"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.2f} s" if seconds < 10 else f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def summary(report: Report) -> str:
    """What follows the verdict."""
    paths = searched = counted(report.paths, "path")
    if report.stats.fuzz.executions and not report.complete:
        fuzzed = counted(report.stats.fuzz.executions, "fuzzed input")
        searched = f"{paths} and {fuzzed}" if report.paths else fuzzed
    if report.findings:
        rest = "every feasible path" if report.complete else "not everything"
        return f"{counted(len(report.findings), 'finding')} in {searched}; {rest} was explored"
    if report.incomplete and all(gap.reason == "check-not-in-force" for gap in report.incomplete):
        return f"no finding in {searched}, but a check that was asked for is not in force"
    if not report.complete:
        return f"no finding in {searched}, but not everything was explored"
    if not report.paths:  # Only in a report that an earlier version stored.
        return "there is no feasible path"
    ran = f"; {reach_text(report.reach)} ran" if report.reach else ""
    if report.compared is not None:
        return f"the two behave alike on {'all ' * (report.paths > 1)}{paths}{ran}"
    if report.paths == 1:
        return f"there is 1 path, and it does not fail{ran}"
    return f"all {paths} were explored, and none fails{ran}"


def share(reach: Reach) -> str:
    """Rounded down, so that only all of the code is 100%."""
    return f"{100 * reach.covered // reach.total}%"


def reach_text(reach: Reach) -> str:
    return f"{share(reach)} of your {counted(reach.total, reach.unit.removesuffix('s'))}"


def warnings(report: Report) -> list[str]:
    """Reasons why a verdict may mean less than it seems to."""
    if not report.paths and all(gap.reason == "vacuous" for gap in report.incomplete):
        return [NO_PATH]
    texts = [NOTHING_SYMBOLIC] if report.paths and not report.symbolic else []
    if report.unread_inputs:
        when = "never read" if report.complete else "never read on the paths that were explored"
        texts.insert(0, f"These inputs were {when}: {', '.join(report.unread_inputs)}")
    if report.verdict == "safe" and report.reach and report.reach.is_mostly_missed:
        texts.append(_mostly_missed(report.reach))
    return [*map(escape, texts)]


def _mostly_missed(reach: Reach) -> str:
    names = ", ".join(shortened(name, _LONGEST_NAME) for name in reach.never_ran)
    largest = f" The largest functions that never ran: {names}." if names else ""
    if names.startswith("func["):
        largest += " Without names, the functions of libraries count as yours."
    return (
        f"Most of your code never ran, and the verdict says nothing about it: only"
        f" {reach_text(reach)} did. Check the entry and the inputs.{largest}"
    )


def unchecked(report: Report) -> str | None:
    """What the checks in force miss, and for a `safe` the other checks too."""
    if report.findings or report.checks is None or report.compared is not None:
        return None
    parts = [escape(", ".join(report.unchecked))] if report.unchecked else []
    missing = [row.faults for row in CHECKS if row.faults and row.name not in report.checks]
    if missing and report.complete:
        parts.append(f"{', '.join(missing)}; --checks all adds those that the module allows")
    return "; ".join(parts) or None


def hint(reason: str, folder: str | None, gaps: Iterable[Gap] = ()) -> str:
    advice = _HINTS.get(reason, "see the message")
    for gap in gaps:
        if gap.message.endswith(MERGE_ADVICE):
            line = f" on line {gap.location.line}" if gap.location and gap.location.line else ""
            advice = f"try --merge, which joins the arms of the branch{line}; or {advice}"
    if folder is None or reason not in _RESUMABLE:
        return advice
    return f"{advice}; to go on from here: wasmtrail explore --resume {shell_word(folder)}"


def value_note(value: Value) -> str:
    if value.type == "bytes":
        return counted(len(value.data), "byte")
    return value.type if value.type == "v128" else f"{value.type} 0x{value.hex}"


def inputs_text(inputs: Sequence[Input], most: int) -> str:
    """On one line, of at most `most` characters."""
    text = ""
    for each in inputs:
        start = Value(each.type, each.data[:most])
        text += f"{', ' if text else ''}{each.name} = {value_text(start)}"
        if len(text) > most:
            break
    return shortened(text, most)


def replay_command(folder: str, number: int) -> str:
    return f"wasmtrail replay {shell_word(folder)} --finding {number}"


def confirmation(finding: Finding) -> str:
    reach = "reaches" if finding.paths == 1 else "reach"
    confirmer = _CONFIRMERS[finding.confirmed_by]
    origin = "found by the fuzzer, " if finding.found_by == "fuzzer" else ""
    paths = f"; {counted(finding.paths, 'path')} {reach} it" if finding.paths else ""
    return f"{origin}confirmed {confirmer}{paths}"


def position(frame: Frame) -> str:
    if frame.file is None:
        return f"offset {frame.offset:#x}"
    numbers = [frame.line, frame.column] if frame.line else []
    return ":".join([escape(frame.file), *(str(number) for number in numbers if number)])


def render_outcome(outcome: Outcome) -> str:
    code = "" if outcome.code is None else str(outcome.code)
    return escape(f"{outcome.kind} {code or ', '.join(map(value_text, outcome.values))}".rstrip())


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."
