"""Turns terms into a library's expressions, without recursion.

A term is translated in the view that its user needs, so a chain of float operations stays in
floats and a condition stays Boolean.
"""

from __future__ import annotations

from collections.abc import Callable

from wasmtrail.runtime import Op
from wasmtrail.solver import meanings
from wasmtrail.solver.backends import Expression, Node
from wasmtrail.solver.meanings import BITS, FLOAT, TRUTH, Meaning, Shape, Theory


class Translation:
    def __init__(self, smt: Theory, node: Callable[[int], Node]) -> None:
        self._smt = smt
        self._node = node
        self._done: dict[tuple[int, int], Expression] = {}

    def bits(self, term: int) -> Expression:
        return self._translate((term, BITS))

    def truth(self, term: int) -> Expression:
        return self._translate((term, TRUTH))

    def _translate(self, wanted: tuple[int, int]) -> Expression:
        done = self._done
        pending = [wanted]
        while pending:
            if pending[-1] in done:
                pending.pop()
                continue
            term, view = pending[-1]
            node = self._node(term)
            meaning = self._meaning(node, view)
            if meaning.gives == view:
                needs = list(zip(node[2:5], meaning.takes, strict=False))
            else:
                # Truth and floats are converted by way of bits.
                needs = [(term, meaning.gives if view == BITS else BITS)]
            if missing := [need for need in needs if need not in done]:
                pending += missing
                continue
            operands = [done[need] for need in needs]
            if meaning.gives == view:
                shape = Shape(node[1], self._node(node[2])[1] if needs else 0)
                done[term, view] = meaning.build(self._smt, shape, *operands)

            else:
                done[term, view] = self._convert(operands[0], needs[0][1], view, node[1])
        return done[wanted]

    def _meaning(self, node: Node, view: int) -> Meaning:
        op, width, _, second, _, payload = node
        if op is Op.CONSTANT:
            return Meaning((), BITS, lambda smt, _: smt.number(width, payload))
        if op is Op.VARIABLE:
            return Meaning((), BITS, lambda smt, _: smt.unknown(width))
        if op is Op.EXTRACT:
            return meanings.extraction(self._node(second)[5])
        if op is Op.MUL and self._node(second)[0] is Op.CONSTANT:
            return meanings.scaling(self._node(second)[5], width)
        if op is Op.SELECT:
            return meanings.SELECTIONS[view]
        if width == 1 and op in meanings.CONNECTIVES:
            return meanings.CONNECTIVES[op]
        if view == FLOAT and op in (Op.XOR, Op.AND) and self._node(second)[0] is Op.CONSTANT:
            sign, constant = 1 << width - 1, self._node(second)[5]
            if op is Op.XOR and constant == sign:
                return meanings.NEGATION
            if op is Op.AND and constant == sign - 1:
                return meanings.MAGNITUDE
        return meanings.MEANINGS[op]

    def _convert(self, value: Expression, source: int, view: int, width: int) -> Expression:
        smt = self._smt
        if view == TRUTH:
            return smt("distinct", value, smt.number(width, 0))
        if view == FLOAT:
            return smt("to_fp_from_bits", value, indices=meanings.FORMATS[width])
        if source == TRUTH:
            return smt("ite", value, smt.number(1, 1), smt.number(1, 0))
        return smt.bits_of_float(value, width)
