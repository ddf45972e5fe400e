"""Makes the units of code for a program's functions, or takes them from the cache on disk."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Sequence
from functools import cache
from hashlib import sha256
from typing import Any, NamedTuple

from wasmtrail.compiler import abi
from wasmtrail.compiler.baseline import pack_baseline
from wasmtrail.compiler.cache import CodeCache
from wasmtrail.compiler.joins import find_diamonds, mark_joins
from wasmtrail.compiler.liveness import Liveness
from wasmtrail.compiler.optimised.callees import Candidate, Plan
from wasmtrail.compiler.optimised.region import Profile
from wasmtrail.compiler.routine import Routine
from wasmtrail.compiler.staging import stage
from wasmtrail.runtime import _native
from wasmtrail.semantics.store import Function
from wasmtrail.version import VERSION


class CodeUnit(NamedTuple):
    """The code of one function in one tier, before it is linked. `facts` must be fit for JSON."""

    object_code: bytes
    symbols: list[str]
    facts: Any = None


class BaselineFacts(NamedTuple):
    """What the runtime needs to know about a routine."""

    slot_count: int
    constants: Sequence[Sequence[int]]
    positions: list[int]
    safepoints: list[int]
    actions: int
    diamonds: Sequence[Sequence[Any]] = ()


class Units:
    def __init__(self, functions: Sequence[Function], code_cache: CodeCache | None) -> None:
        self._cache = code_cache
        self._program = _describe(functions) if code_cache else b""
        self._hot: dict[Function, tuple[Routine, Liveness]] = {}

    def baseline(
        self, function: Function, *, merges: bool = False
    ) -> tuple[CodeUnit, BaselineFacts]:
        def make() -> CodeUnit:
            routine = stage(function)
            diamonds = find_diamonds(routine) if merges else []
            facts = facts_of(routine)._replace(diamonds=diamonds)
            mark_joins(routine, diamonds)
            return CodeUnit(*pack_baseline(routine), facts)

        kind = "merging" if merges else "baseline"
        unit = self.cached(f"{kind} {function.number}", make)
        return unit, BaselineFacts(*unit.facts)

    def analysed(self, function: Function) -> tuple[Routine, Liveness]:
        if function not in self._hot:
            routine = stage(function)
            self._hot[function] = routine, Liveness(routine)
        return self._hot[function]

    def optimised(
        self, function: Function, profile: Profile, find_callee: Callable[[int], Candidate | None]
    ) -> CodeUnit:
        """An optimised unit, whose facts are the points at which it can be entered."""
        from wasmtrail.compiler import llvm
        from wasmtrail.compiler.optimised.unit import render_optimised

        routine, liveness = self.analysed(function)
        profile = profile._replace(pinned=profile.pinned & liveness.before[profile.start])
        plan = Plan(find_callee)
        plan.choose_for(routine, liveness, profile)

        def make() -> CodeUnit:
            code, entries = render_optimised(routine, liveness, function.number, profile, plan)
            return CodeUnit(llvm.compile_ir(code), abi.symbols_in(code), entries)

        # The mask is in hexadecimal, since Python refuses to print very long decimal numbers.
        seen = f"{profile.pinned:x} {profile._replace(pinned=0)} {plan.describe()}"
        return self.cached(f"optimised {function.number} {seen} {llvm.version()}", make)

    def cached(self, what: str, make: Callable[[], CodeUnit]) -> CodeUnit:
        if self._cache is None:
            return make()
        key = self._program + what.encode()
        if entry := self._cache.get(key):
            heading, object_code = entry.split(b"\n", 1)
            return CodeUnit(object_code, *json.loads(heading))
        unit = make()
        self._cache.put(key, json.dumps(unit[1:]).encode() + b"\n" + unit.object_code)
        return unit


def facts_of(routine: Routine) -> BaselineFacts:
    return BaselineFacts(
        len(routine.slot_widths),
        routine.constants,
        [block.position for block in routine.blocks],
        routine.safepoints,
        routine.size,
    )


def _describe(functions: Sequence[Function]) -> bytes:
    """A digest of all that staging can see: the modules, and how they were linked."""
    digest = sha256(f"{VERSION} {_source_stamps()}".encode())
    for instance in dict.fromkeys(function.instance for function in functions):
        callees = [(callee.number, callee.is_inline) for callee in instance.functions]
        arrays = (instance.tables, instance.memories, instance.elements, instance.data)
        digest.update(sha256(instance.module.binary).digest())
        digest.update(repr((callees, instance.globals, arrays)).encode())
    return digest.digest()


@cache
def _source_stamps() -> list[tuple[int, int]]:
    """The size and time of each file that shapes code. A working copy changes within a version."""
    root, paths = os.path.dirname(os.path.dirname(__file__)), [_native.__file__]
    for package in ("compiler", "semantics", "harnesses"):
        for folder, _, names in sorted(os.walk(os.path.join(root, package))):
            paths += sorted(os.path.join(folder, name) for name in names if name.endswith(".py"))
    return [(status.st_size, status.st_mtime_ns) for status in map(os.stat, paths)]
