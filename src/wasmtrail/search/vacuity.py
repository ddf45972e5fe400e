"""Reports harnesses whose assumptions reject every input, so that they checked nothing."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from wasmtrail.linking.calls.proofs import described
from wasmtrail.results import Gap

# Reasons of gaps that drop branches before they run, so their harness is unknown.
_OF_ANY_HARNESS = ("enumeration-limit", "max-memory")


def vacuous_gaps(
    harnesses: Sequence[str], ended: Collection[str], paths: int, gaps: Collection[Gap]
) -> list[Gap]:
    """The gaps for vacuous harnesses, once a search has no branch left.

    `harnesses` is empty unless the program has several. `ended` names the ones in which a run ended
    other than at an assumption.
    """
    if any(gap.reason in _OF_ANY_HARNESS for gap in gaps):
        return []
    if harnesses:
        subjects = [described(name) for name in harnesses if name not in ended]
    else:
        subjects = [] if paths or gaps else ["the harness"]
    return [
        Gap("vacuous", f"no input meets the assumptions of {subject}, so it checks nothing")
        for subject in subjects
    ]
