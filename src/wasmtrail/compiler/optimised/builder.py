"""Writes LLVM IR, an instruction at a time."""

from __future__ import annotations

from typing import NamedTuple

FLOAT_TYPES = {32: "float", 64: "double"}
RARELY = '!prof !{!"branch_weights", i32 1, i32 4000}'
USUALLY = '!prof !{!"branch_weights", i32 4000, i32 1}'
CANONICAL_NANS = (
    "@nan32 = private constant i32 u0x7FC00000\n@nan64 = private constant i64 u0x7FF8000000000000"
)


class Number(NamedTuple):
    """An integer in LLVM IR. It is written with its type, as an operand is."""

    width: int
    name: str

    def __str__(self) -> str:
        return f"i{self.width} {self.name}"


class Builder:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.block = ""
        self.nan_is_seen = True
        """Whether the bits of the result being built may matter, should it be a NaN."""

    def emit(self, instruction: str) -> None:
        self.lines.append(f"  {instruction}")

    def value(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"  {name} = {instruction}")
        return name

    def number(self, width: int, instruction: str) -> Number:
        return Number(width, self.value(instruction))

    def fresh_label(self, purpose: str) -> str:
        return f"{purpose}{len(self.lines)}"

    def start_block(self, label: str) -> None:
        self.lines.append(f"{label}:")
        self.block = label

    def is_true(self, x: Number) -> str:
        return x.name if x.width == 1 else self.value(f"icmp ne {x}, 0")

    def choose(self, condition: str, chosen: Number, otherwise: object) -> Number:
        return self.number(
            chosen.width, f"select i1 {condition}, {chosen}, i{chosen.width} {otherwise}"
        )

    def resize(self, x: Number, width: int, extension: str = "zext") -> Number:
        if width == x.width:
            return x
        return self.number(width, f"{extension if width > x.width else 'trunc'} {x} to i{width}")

    def as_float(self, x: Number) -> str:
        type = FLOAT_TYPES[x.width]
        return f"{type} {self.value(f'bitcast {x} to {type}')}"

    def float_result(self, width: int, instruction: str, *, may_be_nan: bool = True) -> Number:
        type, result = FLOAT_TYPES[width], self.value(instruction)
        if may_be_nan and self.nan_is_seen:
            # A branch keeps the test out of the chain of arithmetic. The volatile load keeps
            # LLVM from making it a select again.
            before, nan, after = self.block, self.fresh_label("nan"), self.fresh_label("number")
            unordered = self.value(f"fcmp uno {type} {result}, 0.0")
            self.emit(f"br i1 {unordered}, label %{nan}, label %{after}, {RARELY}")
            self.start_block(nan)
            canonical = self.value(f"load volatile {type}, ptr @nan{width}")
            self.emit(f"br label %{after}")
            self.start_block(after)
            result = self.value(f"phi {type} [{result}, %{before}], [{canonical}, %{nan}]")
        return self.number(width, f"bitcast {type} {result} to i{width}")
