"""The fuzzer's engine, whose code counts each arm in its calling context."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from wasmtrail.compiler.cache import CodeCache
from wasmtrail.compiler.direct.coverage import assemble_with_coverage
from wasmtrail.compiler.direct.emitter import Surroundings
from wasmtrail.compiler.direct.loader import Loader, is_supported
from wasmtrail.compiler.engine import Compiler
from wasmtrail.compiler.routine import Routine
from wasmtrail.compiler.staging import stage
from wasmtrail.compiler.units import BaselineFacts, CodeUnit, facts_of
from wasmtrail.runtime import Machine, Op
from wasmtrail.semantics.store import GLOBALS, Function, widths_of

# The C library's functions that compare what their first two parameters point to.
_COMPARING = frozenset(
    ("memcmp", "bcmp", "strcmp", "strncmp", "strcasecmp", "strncasecmp", "strstr", "strcasestr")
)
_COMPARISONS = frozenset((Op.EQ, Op.NE, Op.LT_U, Op.LT_S, Op.LE_U, Op.LE_S))


class CoverageCompiler(Compiler):
    """Runs coverage code on x86-64 if no terms are made, and else baseline code that counts."""

    _has_coverage = True

    def __init__(
        self,
        machine: Machine,
        functions: Sequence[Function],
        cache: CodeCache | None = None,
        should_stop: Callable[[], bool] = lambda: False,
        *,
        makes_terms: bool = False,
    ) -> None:
        super().__init__(machine, functions, cache, should_stop)
        self.is_direct = is_supported() and not makes_terms
        self.constants: dict[int, Sequence[int]] = {}
        """By function, the constants that it compares values with, for the fuzzer's dictionary."""
        self._bodies: dict[int, Sequence[int]] = {}
        self._loader = Loader()

    def close(self) -> None:
        super().close()
        self._loader.close()

    def _first_tier(self, function: Function) -> tuple[CodeUnit, BaselineFacts]:
        if not self.is_direct:
            return super()._first_tier(function)
        unit = self._units.cached(f"coverage {function.number}", lambda: self._assemble(function))
        facts, self._bodies[function.number], self.constants[function.number] = unit.facts
        return unit, BaselineFacts(*facts)

    def _assemble(self, function: Function) -> CodeUnit:
        routine, memories = stage(function), self.functions[-1].instance.memories
        name = function.instance.module.function_names.get(function.index)
        around = Surroundings(
            memories[0].space if memories else GLOBALS,
            lambda number: self.functions[number].host is not None,
            name in _COMPARING and function.parameter_count >= 2,
        )
        assembler, *body = assemble_with_coverage(routine, widths_of(function.type.results), around)
        facts = facts_of(routine), body, _compared_constants(routine)
        return CodeUnit(assembler.finish(), list(assembler.symbols), facts)

    def _load_first_tier(self, function: Function, unit: CodeUnit) -> int:
        if not self.is_direct:
            return super()._load_first_tier(function, unit)
        code = self._loader.load(unit.object_code, list(map(self._address_of, unit.symbols)))
        body, links = self._bodies.pop(function.number)
        self.machine.exploration.novelty.set_body(function.number, code + body, links)
        return code

    def _optimise(self, function: Function) -> None:
        """Declines to optimise, since optimised code has no coverage instrumentation."""
        safepoint = self._facts[function.number].safepoints.index(self.machine.state.point)
        self.machine.executor.install_optimised(function.number, safepoint, 0)


def _compared_constants(routine: Routine) -> list[int]:
    actions = (action for block in routine.blocks for action in block.actions)
    operands = (
        each for action in actions if action.kind in _COMPARISONS for each in action.operands
    )
    return sorted({each.bits for each in operands if each.bits is not None})
