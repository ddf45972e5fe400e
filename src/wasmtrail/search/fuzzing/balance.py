"""Shares the time among the exact search (the "tree"), mutation and the concolic executor.

Work is in nominal seconds: steps counted at fixed prices, so that a `--seed` repeats. Mutation runs
while it is below its allowance or its floor, and all fuzzing is below a cap.
"""

from __future__ import annotations

from collections.abc import Sequence

from wasmtrail.runtime import Rank

FUZZERS_FLOOR = 0.07
"""Mutation's least work, as a share of the tree's, even when it finds nothing."""
# The floor is higher until `_FIRST_PASSES` fuzzed runs have passed, so that the fuzzer gets a fair
# try, and while some inputs need more fuel and the tree is stuck, as it is worst at long runs.
_FLOOR_AT_FIRST, _FIRST_PASSES, _FLOOR_WITH_SLOW_INPUTS = 1.0, 256, 0.25
# The cap on fuzzing, per second of the tree's work, by which search found the latest new arm. So
# the tree keeps at least a ninth of all work, and a third after its own find.
_AFTER_THE_FUZZERS_FIND, _AFTER_THE_TREES_FIND = 8, 2
_SLOW_PATH = 0.002  # Seconds per path at which the tree counts as stuck.
# In seconds: mutation's allowance before any find, and the most of the cap that can be saved up.
_FIRST_ALLOWANCE, _MOST_SAVED = 0.02, 1.0
# Mutation's allowance, as a multiple of the work that it took to its latest find of each rank.
_CREDIT_BY_RANK = {Rank.FIRST: 8, Rank.CONTEXT: 4, Rank.BUCKET: 1.5}
# The concolic executor's share of all fuzzing, by the best rank among its waiting inputs. It gets
# the floor for lower ranks, and more while the latest new arm is its find.
_CONCOLIC_SHARES = {Rank.FIRST: 0.25, Rank.CONTEXT: 0.15}
_CONCOLIC_FLOOR, _CONCOLIC_SHARE_IN_THE_LEAD = 0.05, 0.4


class Balance:
    def __init__(self) -> None:
        self.tree = self.concolic = self.mutation = 0.0
        """The work that each has done."""
        self.preparation = 0.0
        """The fuzzer's work on compiling. It counts against the cap, but not the allowance."""
        self.allowance = _FIRST_ALLOWANCE
        """The total work that mutation may do, earned by its own finds or by other workers'."""
        self.is_tree_in_the_lead = False
        self._is_tree_stuck = False
        self._earned = _FIRST_ALLOWANCE
        self._most, self._floor = 0.0, FUZZERS_FLOOR

    def note_tree(self, work: float) -> None:
        self.tree += work
        factor = _AFTER_THE_TREES_FIND if self.is_tree_in_the_lead else _AFTER_THE_FUZZERS_FIND
        # Only a little unused cap is saved up, or one find would stop the tree for long.
        spent = self.concolic + self.mutation + self.preparation
        self._most = min(self._most, spent + _MOST_SAVED) + factor * work

    def note_pace(self, paths: int, has_put_aside: bool) -> None:
        self._is_tree_stuck = has_put_aside or self.tree >= _SLOW_PATH * paths

    def note_findings(self, work_at_novelty: Sequence[float], least_tree: float) -> None:
        """Raises the allowance for mutation's finds.

        `least_tree` is what the tree would cost for only the paths that the fuzzer has taken. The
        floor applies to that too, so fuzzing gets much beside a huge tree and little beside a small
        one.
        """
        earned = max(factor * work_at_novelty[rank] for rank, factor in _CREDIT_BY_RANK.items())
        self._earned = max(_FIRST_ALLOWANCE, earned)
        self.allowance = max(self.allowance, FUZZERS_FLOOR * least_tree, self._earned)

    def note_runs(self, passes: int, *, has_slow_inputs: bool) -> None:
        """Sets mutation's floor. `passes` counts the fuzzed runs that ended without failing."""
        floor = (
            _FLOOR_WITH_SLOW_INPUTS if has_slow_inputs and self._is_tree_stuck else FUZZERS_FLOOR
        )
        self._floor = _FLOOR_AT_FIRST if passes < _FIRST_PASSES else floor

    @property
    def is_still_finding(self) -> bool:
        return self.mutation < self._earned

    @property
    def is_hungry(self) -> bool:
        return self.mutation < max(self.allowance, self._floor * self.tree)

    @property
    def is_fuzzing_due(self) -> bool:
        spent = self.concolic + self.mutation + self.preparation
        return self.is_hungry and spent < self._most

    def is_concolic_due(self, rank: Rank, *, is_in_the_lead: bool) -> bool:
        """Whether it is below its share. `is_in_the_lead` means it found the latest new arm."""
        share = _CONCOLIC_SHARES.get(rank, _CONCOLIC_FLOOR)
        if is_in_the_lead and rank in _CONCOLIC_SHARES:
            share = _CONCOLIC_SHARE_IN_THE_LEAD
        return self.concolic < share * (self.concolic + self.mutation)
