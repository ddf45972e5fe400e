"""SV-COMP's conventions: to call `reach_error` is the failure, and `abort` only ends the run."""

from __future__ import annotations

import re
from collections.abc import Sequence

from wasmtrail.toolchains.objects import ObjectFile, missing

_ERRORS = ("reach_error", "__VERIFIER_error")
_ERROR_SYMBOLS = {
    symbol: name
    for name in _ERRORS
    for symbol in (name, f"_Z{len(name)}{name}v", f"_ZL{len(name)}{name}v")
}
_MARK = re.compile(r"(_ZL?\d+)?(__VERIFIER_\w+|assume_abort_if_noti?)")
_MANGLED_INPUT = re.compile(r"_Z\d+(__VERIFIER_nondet_\w+)v")

KEEP_ERROR_CALLS = tuple(
    argument
    for symbol in _ERROR_SYMBOLS
    for option in (
        f"-force-remove-attribute={symbol}:alwaysinline",
        f"-force-attribute={symbol}:noinline",
        f"-force-attribute={symbol}:optnone",
    )
    for argument in ("-mllvm", option)
)
"""Flags that keep the optimiser from looking into such a function, and so dropping its calls."""
NEVER_INLINE = ("-Dalways_inline=noinline", "-D__always_inline__=__noinline__")
"""Those have no effect at -O0, where only this attribute makes the compiler inline."""


def is_task(objects: Sequence[ObjectFile]) -> bool:
    functions = (name for each in objects for name in each.functions)
    return any(name in _ERROR_SYMBOLS or _MARK.fullmatch(name) for name in functions)


def may_have_inlined_error(objects: Sequence[ObjectFile]) -> bool:
    """If so, the task is compiled again with `NEVER_INLINE`."""
    return is_task(objects) and not any(each.functions & _ERROR_SYMBOLS.keys() for each in objects)


def apply_conventions(objects: Sequence[ObjectFile]) -> None:
    """The objects must then be linked with `sv_comp.o`."""
    names = dict(_ERROR_SYMBOLS)
    for name in missing(objects):
        if name == "abort":
            names[name] = "wasmtrail_silent_abort"
        elif declared_in_cpp := _MANGLED_INPUT.fullmatch(name):
            names[name] = declared_in_cpp[1]
    for each in objects:
        each.redirect(names)
