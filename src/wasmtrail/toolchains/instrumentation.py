"""The flags with which the compiler prepares a program for the checks."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from wasmtrail.errors import UsageError
from wasmtrail.frontend import build_note
from wasmtrail.toolchains.compilers import Compiler, Zig
from wasmtrail.toolchains.objects import ObjectFile, missing
from wasmtrail.toolchains.process import run

# AddressSanitizer lays out the red zones and says where they are. The engine tests the accesses.
_LAYOUT_OPTIONS = (
    *("instrument-reads=0", "instrument-writes=0", "instrument-atomics=0", "instrument-byval=0"),
    *("max-inline-poisoning-size=0", "use-after-return=always", "use-odr-indicator=0"),
    *("destructor-kind=none", "initialization-order=0", "guard-against-version-mismatch=0"),
)
# Even a number that never has its address taken may be read before it is written.
_ALL_LOCALS_OPTIONS = ("skip-promotable-allocas=0", "use-stack-safety=0")
_UNDEFINED = "-fsanitize=undefined"
# A check ends the program, by a call that says what went wrong.
_READABLE = ("-fno-sanitize-trap=all", "-fno-sanitize-recover=all", "-fno-sanitize=vptr,function")

_SANITIZERS = re.compile(r"-f(no-)?sanitize=(.*)")
_OTHER_SANITIZER_FLAG = re.compile(
    r"-f(no-)?sanitize-(trap|recover|minimal-runtime|undefined-trap-on-error|coverage|address"
    r"|memory).*"
)
_CHECK_OF = {"address": "memory", "hwaddress": "memory", "memory": "uninitialised", "leak": "leaks"}
_WITHOUT_EFFECT = ("fuzzer", "fuzzer-no-link", "pointer-compare", "pointer-subtract")
_UNSUPPORTED = ("thread", "dataflow", "type", "realtime", "numerical", "safe-stack", "cfi")

_PROBE = "void use(char*); void probe(void) { char three[3]; use(three); }"
_PROBE_CALLS = {"__asan_set_shadow_03", "__asan_stack_free_0"}


class Instrumentation(NamedTuple):
    flags: list[str]
    """The user's, with ours in place of those that name sanitizers."""
    notes: frozenset[str]
    """What the module is prepared for; see `build_note`."""


def instrument(
    compiler: Compiler,
    flags: Sequence[str],
    checks: Collection[str],
    scratch: Path,
    deadline: float | None,
) -> Instrumentation:
    """A user's `-fsanitize=` flags ask for the checks that stand in for those sanitizers."""
    wanted, kept = set(checks), [_UNDEFINED] if "undefined" in checks else []
    for flag in flags:
        if found := _SANITIZERS.fullmatch(flag):
            names = [name for name in found[2].split(",") if name not in _WITHOUT_EFFECT]
            undefined = [name for name in names if name not in _CHECK_OF]
            if not found[1]:
                if refused := next((name for name in names if name in _UNSUPPORTED), None):
                    raise UsageError(f"-fsanitize={refused} is not supported")
                wanted.update(_CHECK_OF.get(name, "undefined") for name in names)
            kept += [f"-f{found[1] or ''}sanitize={name}" for name in undefined]
        elif not _OTHER_SANITIZER_FLAG.fullmatch(flag):
            kept.append(flag)
    if "undefined" in wanted:
        kept += _READABLE

    needs_layout = not wanted.isdisjoint(("memory", "uninitialised"))
    notes = wanted.intersection(("memory", "undefined", "uninitialised", "leaks"))
    if needs_layout and _can_lay_out(compiler, scratch, deadline):
        notes.add(build_note.LAYOUT)
        kept += _layout_flags(_ALL_LOCALS_OPTIONS if "uninitialised" in wanted else ())
    return Instrumentation(kept, frozenset(notes))


def link_arguments(
    objects: Sequence[ObjectFile], libraries: Path, strips: bool
) -> list[str | Path]:
    """They go before the program's objects. Once stripped, only exports have names."""
    stubs = libraries / "sanitizer.o"
    defined = ObjectFile(stubs).defined
    if defined.isdisjoint(missing(objects)):
        return []
    return [stubs, *(f"--export={name}" for name in sorted(defined) if strips)]


def _layout_flags(more_options: Sequence[str]) -> list[str]:
    """The driver would refuse the sanitizer for this target, so they go past it."""
    return [
        *("-Xclang", "-fsanitize=address", "-Xclang", "-fsanitize-address-use-after-scope"),
        *(
            word
            for each in (*_LAYOUT_OPTIONS, *more_options)
            for word in ("-mllvm", f"-asan-{each}")
        ),
    ]


def _can_lay_out(compiler: Compiler, scratch: Path, deadline: float | None) -> bool:
    """An older clang writes some of the shadow itself, which here would be the program's memory."""
    if isinstance(compiler, Zig):
        return True
    source, object = scratch / "probe.c", scratch / "probe.o"
    source.write_text(_PROBE)
    command = compiler.compile("c", ["-c", *_layout_flags(()), source, "-o", object], scratch)
    [result] = run([command], deadline)
    return result.succeeded and set(missing([ObjectFile(object)])) >= _PROBE_CALLS
