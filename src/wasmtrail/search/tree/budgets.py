"""Budgets: how long a run or a query may take before it is put aside for a longer retry."""

from __future__ import annotations

from time import monotonic, thread_time

from wasmtrail.runtime import Machine
from wasmtrail.search.running.runner import Runner
from wasmtrail.search.units import BUDGET_GROWTH, MOST_GROWTHS, Retry

_FIRST_QUERY_SECONDS = 0.5  # A query's time limit on its first try.
# The fuel of a run's first try, and the least to which `RunBudget` halves that.
_FIRST_RUN_FUEL, _LEAST_RUN_FUEL = 50_000_000, 1_500_000
_FIRST_RUN_BRANCHES = 512  # New branches that a run may leave on its first try.
# The branches and fuel that a run may always spend for each input variable.
_BRANCHES_PER_INPUT, _FUEL_PER_INPUT = 4, 5000
_MOST_INPUTS_ALLOWED_FOR = 1 << 18  # The most variables made during a run that count for that.
# Budgets are in fuel, which repeats from run to run. Time counts only for code slower than this.
_FUEL_PER_SECOND = 100_000_000
_SECONDS_BETWEEN_LOOKS = 0.01  # Between two readings of the thread's CPU time.
# The work, in fuel, that is charged for starting a run, for a query at a branch, and for a query
# that the shortcuts left open.
_FUEL_PER_RUN, _FUEL_PER_QUERY = 5000, 500
FUEL_PER_HARDER_QUERY = 20_000


def query_seconds(retry: Retry | None) -> float:
    return _FIRST_QUERY_SECONDS * _scale(retry)


def _scale(retry: Retry | None) -> int:
    return int(BUDGET_GROWTH ** min(retry.times, MOST_GROWTHS)) if retry else 1


class RunBudget:
    def __init__(self, first_inputs: int) -> None:
        self._longest = 0.0
        self._fresh_fuel = _FIRST_RUN_FUEL
        """The fuel of a first try. Each run that exceeds it halves it, as all may be endless."""
        self._most_branches = self._work_before = 0
        self._allow_for(first_inputs)
        self.begin()

    def _allow_for(self, inputs: int) -> None:
        """Raises the budgets so that a run can look at each of `inputs` variables a few times."""
        self._most_branches = max(self._most_branches, _BRANCHES_PER_INPUT * inputs // 2)
        self._longest = max(self._longest, _FUEL_PER_INPUT * inputs // 2)

    def begin(self) -> None:
        self._used = self._seconds = self._next_look = 0.0
        self._fuel_before = 0
        self._clock: float | None = None
        self._inputs_before: int | None = None

    def end(self, branches: int) -> None:
        """Notes that a run ended. Later runs may take twice its fuel and its branches."""
        if self._used > self._longest:
            self._longest = self._used
        if branches > self._most_branches:
            self._most_branches = branches

    def work_done(self, runner: Runner, runs: int, *, is_put_aside: bool) -> int:
        """The work of the `runs` since the last call, in fuel. Only the last can be long."""
        machine, before = runner.machine, self._work_before
        self._work_before = machine.run.instructions + _FUEL_PER_QUERY * machine.solver.queries
        least = self._fresh_fuel if is_put_aside else runner.fuel_used
        return runs * _FUEL_PER_RUN + max(self._work_before - before, least)

    def _note_inputs(self, machine: Machine) -> None:
        """Allows for inputs made before the run's first new branch. Later ones do not count, or a
        loop that reads for ever would keep raising its own budget."""
        if self._inputs_before is None:
            self._inputs_before = machine.state.input_count if machine.exploration.depth else 0
        if not machine.exploration.branches_waiting:
            self._allow_for(
                min(machine.state.input_count - self._inputs_before, _MOST_INPUTS_ALLOWED_FOR)
            )

    def has_been_long(self) -> bool:
        return self._used > _FIRST_RUN_FUEL

    def is_spent(self, runner: Runner, retry: Retry | None) -> bool:
        """Whether the run is over its budget. Call it after each turn that does not end it."""
        if not runner.machine.exploration.has_arrived:
            # The way to the run's own branch is known to end, so it is not charged.
            self._fuel_before = runner.fuel_used
            return False
        if (now := monotonic()) >= self._next_look:
            self._next_look = now + _SECONDS_BETWEEN_LOOKS
            clock = thread_time() - runner.engine.compile_seconds
            self._seconds += 0 if self._clock is None else max(clock - self._clock, 0)
            self._clock = clock
        self._used = max(runner.fuel_used - self._fuel_before, self._seconds * _FUEL_PER_SECOND)
        self._note_inputs(runner.machine)
        scale = _scale(retry)
        most_branches = max(_FIRST_RUN_BRANCHES * scale, 2 * self._most_branches)
        if runner.machine.exploration.branches_waiting > most_branches:
            return True
        fuel = _FIRST_RUN_FUEL * scale if retry else self._fresh_fuel
        is_spent = self._used > max(fuel, 2 * self._longest)
        if is_spent and not retry:
            self._fresh_fuel = max(self._fresh_fuel // 2, _LEAST_RUN_FUEL)
        return is_spent
