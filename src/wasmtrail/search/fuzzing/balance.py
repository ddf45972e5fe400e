"""Shares the time among the tree, mutation and the concolic executor.

Work is counted in steps, each at a nominal price in seconds, so that a seed repeats.
"""

from __future__ import annotations

from collections.abc import Sequence

from wasmtrail.runtime import Rank

FUZZERS_FLOOR = 0.07
"""As a share of the tree's work."""
# Until it has had a fair try, and beside a stuck tree while some inputs need more fuel.
_FLOOR_AT_FIRST, _FIRST_PASSES, _FLOOR_WITH_SLOW_INPUTS = 1.0, 256, 0.25
# The most that fuzzing gets for each of the tree's seconds, by who reached the latest new arm.
_AFTER_THE_FUZZERS_FIND, _AFTER_THE_TREES_FIND = 8, 2
_SLOW_PATH = 0.002
_FIRST_ALLOWANCE, _MOST_SAVED = 0.02, 1.0
# The fuzzer goes on for this many times as long as it took to its latest novelty of each rank.
_CREDIT_BY_RANK = {Rank.FIRST: 8, Rank.CONTEXT: 4, Rank.BUCKET: 1.5}
_CONCOLIC_SHARES = {Rank.FIRST: 0.25, Rank.CONTEXT: 0.15}
_CONCOLIC_FLOOR, _CONCOLIC_SHARE_IN_THE_LEAD = 0.05, 0.4


class Balance:
    def __init__(self) -> None:
        self.tree = self.concolic = self.mutation = 0.0
        """The work that each has done."""
        self.preparation = 0.0
        """The fuzzer's compiling. It takes nothing from the allowance, and earns nothing."""
        self.allowance = _FIRST_ALLOWANCE
        """For mutation, by what it has found, or by what other workers have."""
        self.is_tree_in_the_lead = False
        self._is_tree_stuck = False
        self._earned = _FIRST_ALLOWANCE
        self._most, self._floor = 0.0, FUZZERS_FLOOR

    def note_tree(self, work: float) -> None:
        self.tree += work
        factor = _AFTER_THE_TREES_FIND if self.is_tree_in_the_lead else _AFTER_THE_FUZZERS_FIND
        # What is not used is kept only for a while, or one find would stop the tree for long.
        spent = self.concolic + self.mutation + self.preparation
        self._most = min(self._most, spent + _MOST_SAVED) + factor * work

    def note_pace(self, paths: int, has_put_aside: bool) -> None:
        self._is_tree_stuck = has_put_aside or self.tree >= _SLOW_PATH * paths

    def note_findings(self, work_at_novelty: Sequence[float], least_tree: float) -> None:
        """`least_tree` is what the tree would cost for only the paths that the fuzzer has taken.

        Its floor is a share of that too. So fuzzing is generous beside a tree that has no end in
        sight, and yet adds little to one that is finished.
        """
        earned = max(factor * work_at_novelty[rank] for rank, factor in _CREDIT_BY_RANK.items())
        self._earned = max(_FIRST_ALLOWANCE, earned)
        self.allowance = max(self.allowance, FUZZERS_FLOOR * least_tree, self._earned)

    def note_runs(self, passes: int, *, has_slow_inputs: bool) -> None:
        """Long runs are what the tree is worst at. `passes` counts those that have ended well."""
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
        """The concolic executor `is_in_the_lead` if the latest new arm was its find."""
        share = _CONCOLIC_SHARES.get(rank, _CONCOLIC_FLOOR)
        if is_in_the_lead and rank in _CONCOLIC_SHARES:
            share = _CONCOLIC_SHARE_IN_THE_LEAD
        return self.concolic < share * (self.concolic + self.mutation)
