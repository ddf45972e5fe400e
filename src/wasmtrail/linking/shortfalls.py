"""The checks that are on, but that some or all of a program does not get.

If the user named the check, that is a gap, since a `safe` would be taken to cover it. If it is only
a default or part of a group, the verdict lists it among what was not checked.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from wasmtrail.catalog.checks import CHECKS, rows_of
from wasmtrail.checks.variables.layout import layout_of
from wasmtrail.frontend import build_note
from wasmtrail.linking.models import Needs
from wasmtrail.results import Gap

_HEAP_FAULTS = {row.name: row.heap_faults for row in CHECKS if row.heap_faults}
_VARIABLE_FAULTS = {row.name: row.variable_faults for row in CHECKS if row.variable_faults}
_GIVE_SOURCES = "give wasmtrail the sources if they are C or C++"
_CANNOT = "clang cannot build it for WebAssembly"
_USE_NATIVE = "leave it out of the flags, and run it in a native build"
# The cause and the remedy for the dropped sanitizers to which the two above do not apply.
_DROPPED = {
    "object-size": ("clang leaves it out at -O0", "add -O1, or rely on the check memory"),
    "pointer-compare": ("wasmtrail has no such check", _USE_NATIVE),
    "pointer-subtract": ("wasmtrail has no such check", _USE_NATIVE),
}


class Shortfall(NamedTuple):
    check: str
    missed: str
    """The faults that go unseen."""
    cause: str
    remedy: str


class Shortfalls:
    def __init__(self, needs: Needs, in_force: Collection[str]) -> None:
        self._needs, self._in_force, self._module = needs, in_force, needs.program.main
        self._noted = build_note.words_of(self._module)

    def judge(self, *, is_interpreted: bool) -> tuple[list[Gap], list[str]]:
        """The gaps, and what else goes unchecked although its check is in force."""
        needs, gaps, unchecked = self._needs, [], []
        named = {*needs.environment.checks, *build_note.facts_of(self._module, "named")}
        for each in self._find(is_interpreted):
            if each.check in named:
                gaps.append(self._as_gap(each))
            elif each.check in self._in_force:
                unchecked.append(each.missed)
        for name in build_note.facts_of(self._module, "dropped"):
            cause, remedy = _DROPPED.get(name, (_CANNOT, _USE_NATIVE))
            gaps.append(_gap(f"-fsanitize={name} is not in force", cause, remedy))
        for check in build_note.facts_of(self._module, "named"):
            if check not in needs.checks and check not in self._in_force:
                cause = "--checks none overrides the -fsanitize flag that asked for it"
                gaps.append(self._as_gap(Shortfall(check, check, cause, f"add --checks {check}")))
        if only := build_note.facts_of(self._module, "only"):
            # The -fsanitize flags named only these, so only `--checks` can have asked for the rest.
            rest = self._unprepared("undefined", f"undefined behaviour other than {_listed(only)}")
            if "undefined" in needs.environment.checks:
                gaps.append(self._as_gap(rest))
            else:
                unchecked.append(rest.missed)
        if implied := build_note.facts_of(self._module, "implied"):
            unchecked.append(f"UBSan's {_listed(implied)}")
        return gaps, unchecked

    def _as_gap(self, shortfall: Shortfall) -> Gap:
        check, missed, cause, remedy = shortfall
        extent = f" for {missed}" if check in self._in_force and missed != check else ""
        return _gap(f"the check {check} is not in force{extent}", cause, remedy)

    def _find(self, is_interpreted: bool) -> Iterator[Shortfall]:
        needs = self._needs
        parts = [*self._of_undefined(), *self._of_libraries()]
        if needs.has_memory():
            parts += [*self._of_heap(), *self._of_variables(), *self._of_layout()]
        for row in CHECKS:
            if is_interpreted and (cause := row.why_not_interpreted):
                parts.append(Shortfall(row.name, row.name, cause, "use the compiled engine"))
        return (each for each in parts if each.check in needs.checks)

    def _of_heap(self) -> Iterator[Shortfall]:
        heap, checks = self._needs.heap, set(_HEAP_FAULTS)
        if heap.is_replaced:
            return
        if heap.uses_guards:  # The harness declares its blocks, which serves only for accesses.
            checks.remove("memory")
        if not self._needs.environment.heap_checks:
            checks.discard("memory")  # The option is there to take the heap out of that check.
            cause, remedy = "--no-heap-checks leaves the allocator alone", "leave that option out"
        elif heap.obstacle:
            cause, remedy = heap.obstacle, "build the program with its library's allocator"
        elif self._noted is None or heap.uses_guards:
            cause = "no allocator was found that wasmtrail can replace"
            remedy = f"keep the names of malloc and free in the module, or {_GIVE_SOURCES}"
        else:
            return  # The linker has dropped our allocator, because nothing calls it.
        yield from (
            Shortfall(check, _HEAP_FAULTS[check], cause, remedy) for check in sorted(checks)
        )

    def _of_variables(self) -> Iterator[Shortfall]:
        noted = self._noted
        for check, missed in _VARIABLE_FAULTS.items():
            if noted is None or (check not in noted and build_note.LAYOUT not in noted):
                yield self._unprepared(check, missed)
            elif build_note.LAYOUT not in noted:
                cause = "this clang is too old to lay out red zones"
                yield Shortfall(check, missed, cause, "use zig: pip install 'wasmtrail[c]'")
            elif check not in noted and any(row.needs_every_local for row in rows_of([check])):
                yield self._unprepared(check, missed)

    def _of_layout(self) -> Iterator[Shortfall]:
        module = self._module
        if not (self._needs.wants("memory") and module.memories):
            return
        if not layout_of(module, self._needs.stack).null_size:
            cause = "the module may use address zero"
            yield Shortfall("memory", "null pointers", cause, _GIVE_SOURCES)
        if self._noted is None and self._needs.heap.is_replaced:
            missed = "overlapping copies and mismatched frees"
            yield self._unprepared("memory", missed)
        if module.data and not module.function_names:
            cause, remedy = "the module is stripped", "build it without stripping"
            yield Shortfall("memory", "writes to constants", cause, remedy)

    def _of_undefined(self) -> Iterator[Shortfall]:
        if "undefined" not in self._in_force:
            yield self._unprepared("undefined", "undefined behaviour")

    def _of_libraries(self) -> Iterator[Shortfall]:
        if names := build_note.facts_of(self._module, "prebuilt"):
            cause, remedy = "that code was built elsewhere", "give its sources in its place"
            for check, missed in {**_VARIABLE_FAULTS, "undefined": "undefined behaviour"}.items():
                yield Shortfall(check, f"{missed} in {_listed(names)}", cause, remedy)

    def _unprepared(self, check: str, missed: str) -> Shortfall:
        if self._noted is None:
            cause = "only C and C++ that wasmtrail builds are prepared for it"
            return Shortfall(check, missed, cause, _GIVE_SOURCES)
        remedy = f"build it with --checks {check}, and no -fno-sanitize flag that undoes it"
        return Shortfall(check, missed, "the module was built without it", remedy)


def _gap(what: str, cause: str, remedy: str) -> Gap:
    return Gap("check-not-in-force", f"{what}, because {cause}; {remedy}")


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
