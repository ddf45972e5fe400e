"""The flags with which the compiler prepares a program for the checks."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from wasmtrail.catalog.checks import rows_of
from wasmtrail.frontend import build_note
from wasmtrail.toolchains.compilers import Compiler, Zig
from wasmtrail.toolchains.objects import ObjectFile, missing
from wasmtrail.toolchains.process import run
from wasmtrail.toolchains.sanitizer_flags import SanitizerFlags

# AddressSanitizer lays out the red zones and says where they are. The engine tests the accesses.
_LAYOUT_OPTIONS = (
    *("instrument-reads=0", "instrument-writes=0", "instrument-atomics=0", "instrument-byval=0"),
    *("max-inline-poisoning-size=0", "use-after-return=always", "use-odr-indicator=0"),
    *("destructor-kind=none", "initialization-order=0", "guard-against-version-mismatch=0"),
)
# Even a number that never has its address taken may be read before it is written.
_ALL_LOCALS_OPTIONS = ("skip-promotable-allocas=0", "use-stack-safety=0")
# A check ends the program, by a call that says what went wrong.
_READABLE = ("-fno-sanitize-trap=all", "-fno-sanitize-recover=all")
# These need a runtime that reads type information, and data before a function's code.
_IMPOSSIBLE = "-fno-sanitize=vptr,function"

_PROBE = "void use(char*); void probe(void) { char three[3]; use(three); }"
_PROBE_CALLS = {"__asan_set_shadow_03", "__asan_stack_free_0"}


class Instrumentation(NamedTuple):
    flags: list[str]
    """The user's, with ours in place of those that name sanitizers."""
    notes: frozenset[str]
    """What the module is prepared for; see `build_note`."""
    sanitizers: SanitizerFlags

    def note(self, prebuilt: Collection[str], *, has_classes: bool) -> bytes:
        """The section to append. `prebuilt` names the code that was linked in as it was."""
        facts = [build_note.fact("prebuilt", name) for name in prebuilt]
        facts += self.sanitizers.facts(has_classes=has_classes)
        return build_note.section([*self.notes, *facts])


def instrument(
    compiler: Compiler,
    flags: Sequence[str],
    checks: Collection[str],
    scratch: Path,
    deadline: float | None,
) -> Instrumentation:
    """A user's `-fsanitize=` flags ask for the checks that stand in for those sanitizers."""
    sanitizers = SanitizerFlags(flags, checks_undefined="undefined" in checks)
    wanted, kept = set(checks).difference(["undefined"]) | sanitizers.checks, sanitizers.passed_on
    if "undefined" in wanted:
        kept += _READABLE
    if any(flag.startswith("-fsanitize=") for flag in kept):
        kept.append(_IMPOSSIBLE)

    rows = rows_of(wanted)
    needs_layout = any(row.variable_faults for row in rows)
    notes = {row.name for row in rows if row.sanitizers or row.variable_faults}
    if needs_layout and _can_lay_out(compiler, scratch, deadline):
        notes.add(build_note.LAYOUT)
        needs_every_local = any(row.needs_every_local for row in rows)
        kept += _layout_flags(_ALL_LOCALS_OPTIONS if needs_every_local else ())
    return Instrumentation(kept, frozenset(notes), sanitizers)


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
