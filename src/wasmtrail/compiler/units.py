"""Units of object code, taken from the cache or made."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Sequence
from functools import cache
from hashlib import sha256
from typing import Any, NamedTuple

from wasmtrail.compiler import abi
from wasmtrail.compiler.cache import CodeCache
from wasmtrail.compiler.direct.baseline import assemble_baseline
from wasmtrail.compiler.direct.loader import is_supported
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
        self.is_direct = is_supported()
        """Whether baseline code is x86-64 code as it stands, and no object file of LLVM's."""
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
            if self.is_direct:
                assembler = assemble_baseline(routine)
                return CodeUnit(assembler.finish(), list(assembler.symbols), facts)
            from wasmtrail.compiler.baseline import render_baseline

            return _compile(render_baseline(routine), optimise=False)._replace(facts=facts)

        kind = "merging" if merges else "baseline"
        unit = self.cached(f"{kind} {function.number} {self.is_direct or _llvm_version()}", make)
        return unit, BaselineFacts(*unit.facts)

    def analysed(self, function: Function) -> tuple[Routine, Liveness]:
        if function not in self._hot:
            routine = stage(function)
            self._hot[function] = routine, Liveness(routine)
        return self._hot[function]

    def optimised(
        self, function: Function, profile: Profile, find_callee: Callable[[int], Candidate | None]
    ) -> CodeUnit:
        """Its facts are the points at which it can be entered."""
        from wasmtrail.compiler.optimised.unit import render_optimised

        routine, liveness = self.analysed(function)
        profile = profile._replace(pinned=profile.pinned & liveness.before[profile.start])
        plan = Plan(find_callee)
        plan.choose_for(routine, liveness, profile)

        def make() -> CodeUnit:
            code, entries = render_optimised(routine, liveness, function.number, profile, plan)
            return _compile(code, optimise=True)._replace(facts=entries)

        # The mask may be too long for decimal.
        seen = f"{profile.pinned:x} {profile._replace(pinned=0)} {plan.describe()}"
        return self.cached(f"optimised {function.number} {seen} {_llvm_version()}", make)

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


def _llvm_version() -> str:
    from wasmtrail.compiler import llvm

    return llvm.version()


def _compile(code: str, *, optimise: bool) -> CodeUnit:
    from wasmtrail.compiler import llvm

    return CodeUnit(llvm.compile_ir(code, optimise=optimise), abi.symbols_in(code))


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
    """A working copy changes without its version changing."""
    root, paths = os.path.dirname(os.path.dirname(__file__)), [_native.__file__]
    for package in ("compiler", "semantics", "harnesses"):
        for folder, _, names in sorted(os.walk(os.path.join(root, package))):
            paths += sorted(os.path.join(folder, name) for name in names if name.endswith(".py"))
    return [(status.st_size, status.st_mtime_ns) for status in map(os.stat, paths)]
