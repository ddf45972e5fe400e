"""Terms as short readable text, for the execution tree in reports."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate

from wasmtrail.results import Input
from wasmtrail.runtime import Op, Terms

_MOST_NODES = 24  # Operators printed for one condition. The rest becomes an ellipsis.

_INFIX = {
    Op.ADD: "+", Op.SUB: "-", Op.MUL: "*", Op.DIV_S: "/", Op.DIV_U: "/u", Op.REM_S: "%",
    Op.REM_U: "%u", Op.AND: "&", Op.OR: "|", Op.XOR: "^", Op.SHL: "<<", Op.SHR_S: ">>",
    Op.SHR_U: ">>u", Op.CONCAT: "++", Op.EQ: "==", Op.NE: "!=", Op.LT_S: "<", Op.LE_S: "<=",
    Op.LT_U: "<u", Op.LE_U: "<=u", Op.FADD: "+.", Op.FSUB: "-.", Op.FMUL: "*.", Op.FDIV: "/.",
    Op.FEQ: "==.", Op.FLT: "<.", Op.FLE: "<=.",
}  # fmt: skip
_OPPOSITE = {Op.EQ: "!=", Op.NE: "==", Op.LT_S: ">=", Op.LE_S: ">", Op.LT_U: ">=u", Op.LE_U: ">u"}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_MIRRORED |= {f"{left}u": f"{right}u" for left, right in _MIRRORED.items()}


def variable_names(inputs: Sequence[Input]) -> Callable[[int], str]:
    """A function from a variable's ordinal to its name. It is lazy, as inputs can be huge."""
    counts = (
        len(each.data) if each.type == "bytes" else 1 + (each.type == "v128") for each in inputs
    )
    starts = [0, *accumulate(counts)]

    def name_of(ordinal: int) -> str:
        number = bisect_right(starts, ordinal) - 1
        each, index = inputs[number], ordinal - starts[number]
        if each.type == "v128":
            return f"{each.name}.{('low', 'high')[index]}"
        return f"{each.name}[{index}]" if each.type == "bytes" else each.name

    return name_of


def describe(terms: Terms, term: int, names: Callable[[int], str]) -> str:
    return _Printer(terms, names).text(term, nested=False)


class _Printer:
    def __init__(self, terms: Terms, names: Callable[[int], str]) -> None:
        self._terms, self._names = terms, names
        self._room = _MOST_NODES

    def text(self, term: int, parent: Op | None = None, *, nested: bool = True) -> str:
        op, width, a, b, c, payload = self._terms.node(term)
        if op is Op.CONSTANT:
            return _constant(width, payload, _INFIX.get(parent, "") if parent else "")
        if op is Op.VARIABLE:
            return self._names(payload)
        self._room -= 1
        if self._room < 0:
            return "…"
        if op is Op.EXTEND_U:
            return self.text(a, parent, nested=nested)
        if op is Op.EXTRACT:
            low = self._terms.node(b)[5]
            return f"{self.text(a)}[{low + width - 1}:{low}]"
        if width == 1 and op in (Op.XOR, Op.EQ) and self._is_bit(b, op is Op.XOR):
            inner, _, left, right, *_ = self._terms.node(a)
            if inner not in _OPPOSITE:
                return f"!{self.text(a)}"
            text = self._infix(inner, _OPPOSITE[inner], left, right)
        elif op is Op.SELECT:
            text = f"{self.text(a)} ? {self.text(b)} : {self.text(c)}"
        elif op in _INFIX:
            text = self._infix(op, _INFIX[op], a, b)
        else:
            return f"{op.name.lower()}({self.text(a, nested=False)})"
        return f"({text})" if nested else text

    def _is_bit(self, term: int, bit: bool) -> bool:
        op, width, *_, payload = self._terms.node(term)
        return op is Op.CONSTANT and width == 1 and payload == bit

    def _infix(self, op: Op, symbol: str, left: int, right: int) -> str:
        if symbol in _MIRRORED and self._terms.node(left)[0] is Op.CONSTANT:
            symbol, left, right = _MIRRORED[symbol], right, left
        return f"{self.text(left, op)} {symbol} {self.text(right, op)}"


def _constant(width: int, bits: int, beside: str) -> str:
    if beside.endswith("."):
        return repr(Input(f"f{width}", bits.to_bytes(width // 8, "little"), "").value)
    if width == 8 and beside == "==" and 32 <= bits < 127:
        return repr(chr(bits))
    is_signed = width > 1 and not beside.endswith("u") and (width > 8 or beside in ("<", "<=", "+"))
    number = bits - (bits >> (width - 1) << width) if is_signed else bits
    return str(number) if abs(number) < 1 << 20 else hex(bits)
