"""Why a program reached `unreachable`: a failed C assertion, a panic, or `abort`."""

from __future__ import annotations

import re
from collections.abc import Sequence

from wasmtrail.frontend.module import Module

Stack = Sequence[tuple[int, int, int]]
"""The module, function and offset of each call in progress, innermost first."""

_ASSERT_FAIL = "__assert_fail"
_PANIC_FUNCTION = re.compile(r"rust_panic|rust_begin_unwind|panicking|__rust_start_panic")
# What the compiler and the linker put in the place of a direct call with the wrong type.
_MISCALLED = re.compile(r"(?:\.L)?(.+)_bitcast_invalid(?:\.\d+)?|signature_mismatch:(.+)")
_MOST_CHARACTERS = 1000
_MOST_BYTES_SEARCHED = 8 << 10

_ASSERTION = re.compile(r"Assertion failed: (.*) \((?>.*?: ).*: \d+\)\n\Z")
_HINTS = r"(?:note: run with `RUST_BACKTRACE.*\n)?\Z"
# Rust 1.73 moved the message from before the place to the lines after it.
_PANICS = (
    re.compile(rf"panicked at '((?s:.*))', .*:\d+:\d+\n{_HINTS}"),
    re.compile(rf"panicked at .*:\d+:\d+:\n((?s:.*?))\n{_HINTS}"),
)
# Go follows it with a traceback. Zig tries to, and may name a thread first.
_LAST_LINE = re.compile(
    r"(?m)^(?:thread \d+ )?(panic|fatal error): (.*)\n"
    r"(?=(?s:.*)^goroutine \d+ |(?:Cannot|Unable to) .*stack trace.*\n\Z|\Z)"
)


def kind_of_abort(modules: Sequence[Module], stack: Stack) -> str:
    """`assertion` or `unreachable`."""
    return "assertion" if _ASSERT_FAIL in _names(modules, stack[:4]) else "unreachable"


def exits_by_abort(modules: Sequence[Module], stack: Stack) -> bool:
    """For the stack of a call of `proc_exit`."""
    return "abort" in _names(modules, stack[:2])


def message_of_abort(modules: Sequence[Module], stack: Stack, stderr: bytes) -> str | None:
    """What the program's last words, or else the calls in progress, say of the cause."""
    text = stderr[-_MOST_BYTES_SEARCHED:].decode(errors="replace")
    assertion, panic = (text[text.rfind(each) :] for each in ("Assertion failed: ", "panicked at "))
    if found := _ASSERTION.match(assertion):
        return f"assertion failed: {found[1][:_MOST_CHARACTERS]}"
    if found := next(filter(None, (pattern.match(panic) for pattern in _PANICS)), None):
        return f"panicked: {' '.join(found[1].split())[:_MOST_CHARACTERS]}"
    if found := _LAST_LINE.search(text):
        return f"{found[1].replace('panic', 'panicked')}: {found[2][:_MOST_CHARACTERS]}"
    names = _names(modules, stack)
    if miscalled := names and _MISCALLED.fullmatch(names[0]):
        return (
            f"{miscalled[1] or miscalled[2]} was called with a type that is not its own; native "
            "code may get away with that, but WebAssembly does not"
        )
    if _ASSERT_FAIL in names:
        return "an assertion failed"
    if any(map(_PANIC_FUNCTION.search, names)):
        return "the program panicked"
    return "the program called abort" if "abort" in names[:2] else None


def _names(modules: Sequence[Module], stack: Stack) -> list[str]:
    names = []
    for number, function, _ in stack:
        module = modules[number]
        is_exported = module.exports.get(_ASSERT_FAIL) == ("function", function)
        names.append(_ASSERT_FAIL if is_exported else module.function_names.get(function, ""))
    return names
