"""Owi's module `owi`."""

from __future__ import annotations

from collections.abc import Sequence

from wasmtrail.guest import DeclaredBlocks, Exit, Guest, HostFunction, words
from wasmtrail.harnesses import operations as op
from wasmtrail.harnesses.strings import read_label
from wasmtrail.runtime import Value

_SCOPES = "owi.scopes"
_LABEL = "owi.label"
_ABORTED = 134  # The status that a shell shows for SIGABRT.


def table(blocks: DeclaredBlocks) -> op.Table:
    functions = {
        **{f"{type}_symbol": op.fresh(type, _name) for type in op.NUMBERS},
        "invisible_bool_symbol": HostFunction(
            words(0, 1), lambda guest, _: (op.at_most(guest, "invisible_bool", 1),)
        ),
        "range_symbol": HostFunction(
            words(2, 1), lambda guest, ends: (op.in_range(guest, _name(guest), *ends),)
        ),
        "assume": op.ASSUME,
        "assert": op.ASSERT,
        "alloc": op.declare_block(blocks),
        "dealloc": op.release_block(blocks, returns_pointer=True),
        "abort": HostFunction(words(0), _abort),
        "exit": op.EXIT,
        "print_char": HostFunction(words(1), _print_char),
        # Also in a replay, which must take the path that was explored.
        "in_replay_mode": HostFunction(words(0, 1), lambda g, _: (g.const(32, 0),), inline=True),
        "open_scope_null_terminated": HostFunction(words(1), _open_scope),
        "open_scope_of_length": HostFunction(words(2), _open_scope),
        "close_scope": HostFunction(words(0), _close_scope),
        "cov_label_set": HostFunction(words(2), _set_label),
        "cov_label_is_covered": HostFunction(words(1, 1), _is_label_set),
    }
    return {f"owi.{name}": function for name, function in functions.items()}


def _name(guest: Guest) -> str:
    numbered = guest.name_for_input()
    return ".".join(guest.recall(_SCOPES, ())) or numbered


def _open_scope(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    address, *length = arguments
    name = read_label(guest, address, *map(guest.pick, length))
    guest.remember(_SCOPES, (*guest.recall(_SCOPES, ()), name))
    return ()


def _close_scope(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    guest.remember(_SCOPES, guest.recall(_SCOPES, ())[:-1])
    return ()


def _abort(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    raise Exit(guest.const(32, _ABORTED))


def _print_char(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    guest.emit(1, bytes([guest.peek(arguments[0]) & 0xFF]))
    return ()


def _set_label(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    """Owi shares labels between paths. Here a path sees its own, so the order cannot matter."""
    guest.remember((_LABEL, guest.pick(arguments[0])), True)
    return ()


def _is_label_set(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
    return (guest.const(32, guest.recall((_LABEL, guest.pick(arguments[0])), False)),)
