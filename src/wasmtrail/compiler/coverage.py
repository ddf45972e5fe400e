"""The engine of the fuzzer: code that counts each arm in its calling context."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from wasmtrail.compiler import abi
from wasmtrail.compiler.cache import CodeCache
from wasmtrail.compiler.direct.coverage import assemble_with_coverage
from wasmtrail.compiler.direct.emitter import Surroundings
from wasmtrail.compiler.direct.loader import is_supported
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
_COUNTED = {f"wasmtrail.{name}" for name in ("enter", "branch", "choose_arm")}


class CoverageCompiler(Compiler):
    """Direct code needs x86-64, and a run without terms. Otherwise baseline code counts."""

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
        """By function, those that it compares with."""
        self._bodies: dict[int, Sequence[int]] = {}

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
        code = super()._load_first_tier(function, unit)
        if self.is_direct:
            body, links = self._bodies.pop(function.number)
            self.machine.exploration.novelty.set_body(function.number, code + body, links)
        return code

    def _address_of(self, symbol: str) -> int:
        return abi.address_of(
            f"{symbol}_with_coverage" if symbol in _COUNTED else symbol, self.machine
        )

    def _optimise(self, function: Function) -> None:
        """Optimised code would not count."""
        safepoint = self._facts[function.number].safepoints.index(self.machine.state.point)
        self.machine.executor.install_optimised(function.number, safepoint, 0)


def _compared_constants(routine: Routine) -> list[int]:
    actions = (action for block in routine.blocks for action in block.actions)
    operands = (
        each for action in actions if action.kind in _COMPARISONS for each in action.operands
    )
    return sorted({each.bits for each in operands if each.bits is not None})
