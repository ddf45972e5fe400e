"""Runs generated code, compiling each function when it is first called and again if it gets hot."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

from wasmtrail.compiler import abi
from wasmtrail.compiler.cache import CodeCache
from wasmtrail.compiler.optimised.callees import MOST_ACTIONS_OF_ONE, Candidate
from wasmtrail.compiler.optimised.region import Profile
from wasmtrail.compiler.units import BaselineFacts, CodeUnit, Units
from wasmtrail.runtime import Machine, Stop, Value
from wasmtrail.semantics.engine import Engine, stack_cost
from wasmtrail.semantics.store import Function, widths_of

if TYPE_CHECKING:
    from wasmtrail.compiler import llvm

T = TypeVar("T")

# The tier-up threshold, in instructions: a fixed part, and a part for each action of the routine.
# Optimising pays once the baseline code has run for as long as optimising takes.
_THRESHOLD = 3_000_000
_THRESHOLD_PER_ACTION = 50_000
_MOST_THRESHOLD, _NEVER = 100_000_000, 1 << 60
# After this many deoptimisations as an inlined call, a function is no longer inlined.
_MOST_DEOPTIMISATIONS = 500
# A body of up to this many bytes compiles too quickly to delay a stop, so it needs no thread.
_QUICK_BODY = 4096


class _Abandoned(Exception):
    """The search has to stop, and does not wait for a compilation."""


class Compiler(Engine):
    _has_coverage = False
    """Whether baseline code counts arms for the fuzzer."""

    def __init__(
        self,
        machine: Machine,
        functions: Sequence[Function],
        cache: CodeCache | None = None,
        should_stop: Callable[[], bool] = lambda: False,
        *,
        optimise_at_once: bool = False,
        merges: bool = False,
        optimises: bool = True,
    ) -> None:
        super().__init__(machine, functions)
        self._units = Units(functions, cache)
        self._llvm_loader: llvm.Loader | None = None  # Importing LLVM takes longer than many runs.
        self._facts: dict[int, BaselineFacts] = {}
        self._should_stop = should_stop
        self._optimise_at_once = optimise_at_once
        self._merges = merges
        self._optimises = optimises
        self._background: threading.Thread | None = None

    def call(self, function: Function, arguments: Sequence[Value]) -> None:
        self.machine.executor.call(function.number, arguments)

    def run(self, fuel: int) -> Stop:
        return self.settle(self.machine.executor.execute(fuel))

    def settle(self, stop: Stop) -> Stop:
        if stop is not Stop.NEEDS_CODE and stop is not Stop.HOT:
            return stop
        self.answer(stop)
        return Stop.NEEDS_CODE

    def answer(self, stop: Stop) -> None:
        """Compiles the function that the machine has stopped for."""
        started, function = time.perf_counter(), self.functions[self.machine.state.function]
        try:
            self._optimise(function) if stop is Stop.HOT else self._compile(function)
        except _Abandoned:
            pass
        finally:
            self.compile_seconds += time.perf_counter() - started
            self.machine.snapshots.compiling_seconds = self.compile_seconds

    def values(self, count: int) -> list[Value]:
        return self.machine.state.slots(count)

    def return_from_host(self, results: Sequence[Value]) -> None:
        self.machine.executor.return_from_host(results)

    def redirect(self, function: Function, arguments: Sequence[Value]) -> None:
        self.machine.executor.redirect(function.number, arguments)

    def frames(self, most: int) -> list[tuple[int, int]]:
        return self.machine.state.frames(most)

    def position(self, function: Function, point: int) -> int:
        facts = self._facts.get(function.number)
        return facts.positions[point] if facts else 0

    def close(self) -> None:
        super().close()
        if self._llvm_loader is None:
            return
        if self._background and self._background.is_alive():  # That thread holds LLVM's lock.
            threading.Thread(target=self._llvm_loader.close, daemon=True).start()
        else:
            self._llvm_loader.close()

    def _compile(self, function: Function) -> None:
        code = function.instance.module.code[function.index]
        if code.end - code.start <= _QUICK_BODY:
            unit, facts = self._first_tier(function)
        else:
            unit, facts = self._unless_stopped(lambda: self._first_tier(function))
        self.prepare(function)
        self._facts[function.number] = facts
        threshold = min(_THRESHOLD + _THRESHOLD_PER_ACTION * facts.actions, _MOST_THRESHOLD)
        threshold = threshold if self._optimises else _NEVER
        self.machine.executor.install(
            function.number,
            self._load_first_tier(function, unit),
            facts.slot_count,
            facts.constants,
            function.local_widths[function.parameter_count :],
            len(facts.safepoints),
            0 if self._optimise_at_once else threshold,
        )
        for diamond in facts.diamonds:
            self.machine.merger.add_diamond(function.number, *diamond)
        if in_try := function.layout.calls_in_try:
            points = [point for point, at in enumerate(facts.positions) if at in in_try]
            self.machine.executor.install_handlers(function.number, points)

    def _optimise(self, function: Function) -> None:
        facts, point = self._facts[function.number], self.machine.state.point
        slots = self.machine.state.slots(facts.slot_count)
        symbolic = sum(1 << slot for slot, value in enumerate(slots) if value.term)
        profile = self._profile(function.number, point, symbolic)
        unit = self._unless_stopped(
            lambda: self._units.optimised(function, profile, self._candidate)
        )
        code = self._link(unit)
        for entry in unit.facts:
            self.machine.executor.install_optimised(
                function.number, facts.safepoints.index(entry), code
            )

    def _profile(self, number: int, point: int = 0, symbolic: int = 0) -> Profile:
        machine = self.machine
        return Profile(
            point, symbolic, machine.state.probes(number), machine.executor.indirect_callees(number)
        )

    def _candidate(self, number: int) -> Candidate | None:
        facts, function = self._facts.get(number), self.functions[number]
        if not facts or facts.actions > MOST_ACTIONS_OF_ONE:
            return None
        if self.machine.executor.deoptimisations(number) > _MOST_DEOPTIMISATIONS:
            return None
        shape = widths_of(function.type.results), stack_cost(function)
        return Candidate(*self._units.analysed(function), self._profile(number), *shape)

    def _first_tier(self, function: Function) -> tuple[CodeUnit, BaselineFacts]:
        return self._units.baseline(function, merges=self._merges)

    def _load_first_tier(self, function: Function, unit: CodeUnit) -> int:
        addresses = list(map(self._address_of, unit.symbols))
        load = self.machine.executor.load_baseline
        return load(function.number, unit.object_code, addresses, self._has_coverage)

    def _address_of(self, symbol: str) -> int:
        return abi.address_of(symbol, self.machine)

    def _link(self, unit: CodeUnit) -> int:
        from wasmtrail.compiler import llvm

        addresses = {symbol: self._address_of(symbol) for symbol in unit.symbols}
        self._llvm_loader = self._llvm_loader or llvm.Loader()
        return self._llvm_loader.load(unit.object_code, addresses)

    def _unless_stopped(self, work: Callable[[], T]) -> T:
        """Does `work` in a thread that a stop leaves behind, since LLVM cannot be interrupted."""
        done: list[T] = []
        failed: list[BaseException] = []

        def attempt() -> None:
            try:
                done.append(work())
            except BaseException as error:
                failed.append(error)

        self._background = threading.Thread(target=attempt, daemon=True)
        self._background.start()
        while self._background.is_alive():
            if self._should_stop():
                raise _Abandoned
            self._background.join(0.02)
        if failed:
            raise failed[0]
        return done[0]
