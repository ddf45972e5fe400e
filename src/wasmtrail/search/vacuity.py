"""Harnesses whose assumptions reject every input, so that nothing in them was checked."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from wasmtrail.linking.calls.proofs import described
from wasmtrail.results import Gap

# These give up branches that never ran, so nothing says which harness they were in.
_OF_ANY_HARNESS = ("enumeration-limit", "max-memory")


def vacuous_gaps(
    harnesses: Sequence[str], ended: Collection[str], paths: int, gaps: Collection[Gap]
) -> list[Gap]:
    """For a search with no branch left.

    `harnesses` are those of a program that has several, and `ended` are those of them in which a
    run ended other than at an assumption.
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
