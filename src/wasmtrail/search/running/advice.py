"""Advice for a bad access that may come only from a pointer that was made symbolic."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import takewhile

from wasmtrail.catalog.finding_kinds import kind_named
from wasmtrail.frontend.module import ValueType
from wasmtrail.linking.entry import Parameter
from wasmtrail.runtime import Machine, Op, Terms
from wasmtrail.semantics.store import widths_of

_NUMBERS = ("i32", "i64", "f32", "f64", "v128")


def advice_for(kind: str, machine: Machine, parameters: Sequence[Parameter]) -> str:
    """The advice to append to the message of the fault at which the run has stopped, if any."""
    # A reference may take any number of variables, so the parameters after one are left out.
    symbolic = [
        each
        for each in takewhile(lambda each: each.type in _NUMBERS, parameters)
        if each.given is None
        for _ in widths_of([ValueType(str(each.type))])
    ]
    if not (kind_named(kind).is_bad_address and symbolic):
        return ""
    place = machine.state.function, machine.state.point
    decided = [
        term for term, *at, _, _ in machine.exploration.decisions()[-1:] if tuple(at) == place
    ]
    for ordinal in sorted(_variables(machine.terms, decided)):
        if ordinal < len(symbolic) and symbolic[ordinal].type in _NUMBERS[:2]:
            name = symbolic[ordinal].name
            return f"; the address depends on {name}: if that is a pointer, pass --arg buffer:N"
    return ""


def _variables(terms: Terms, roots: Sequence[int]) -> set[int]:
    seen, waiting, found = set(), list(roots), set()
    while waiting:
        if (term := waiting.pop()) and term not in seen:
            seen.add(term)
            op, _, *operands, payload = terms.node(term)
            waiting += operands
            found |= {payload} if op is Op.VARIABLE else set()
    return found
