"""How many paths the programs have, worked out without the engine."""

from functools import cache
from math import perm


def orderings(ordered: int, unordered: int) -> int:
    """The ways to place distinct keys among ordered ones. Sorting them tells every way apart."""
    return perm(ordered + unordered, unordered)


def removals(size: int, attempts: int) -> int:
    """Each attempt removes any one of the items, or none."""
    if attempts == 0:
        return 1
    return size * removals(size - 1, attempts - 1) + removals(size, attempts - 1)


@cache
def parses(length: int, state: str = "value", depth: int = 0) -> int:
    """The paths of programs/parser.c through the `length` bytes that are left."""
    if length == 0 or state == "error":
        return 1
    after_value = [("after", depth), ("value", depth), ("error", depth)]
    if depth:
        after_value.append(("after", depth - 1))
    starts = [(start, depth) for start in ("value", "string", "name", "number", "error")]
    arms = {
        "value": [*starts, ("value", depth + 1)],
        "number": [("number", depth), *after_value],
        "name": [("name", depth), ("name", depth), *after_value],
        "string": [(arm, depth) for arm in ("after", "escape", "error", "string")],
        "escape": [(arm, depth) for arm in ("string", "string", "error")],
        "after": after_value,
    }
    return sum(parses(length - 1, *arm) for arm in arms[state])
