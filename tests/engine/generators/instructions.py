"""The types of the numeric and memory instructions, worked out from their names."""

import re
from typing import NamedTuple

from wasmtrail.frontend.binary.opcodes import INSTRUCTION_NAMES
from wasmtrail.semantics.operators import OPERATORS


class Instruction(NamedTuple):
    name: str
    operands: tuple[str, ...]
    result: str | None
    lanes: int = 0
    """If it names a lane, how many there are."""

    @property
    def may_trap(self):
        return bool(re.fullmatch(r"i\d\d\.(div_.|rem_.|trunc_f.._.)", self.name))

    @property
    def is_hard(self):
        """Whether a condition on its result can take a solver long."""
        pattern = (
            r"f.*(mul|div|sqrt|madd)|f(64|32x).*\.(add|sub|conv)|i64.*(mul|div|rem)|i.*x.*(mul|dot)"
        )
        return bool(re.match(pattern, self.name))


def _operator(name):
    prefix, verb = name.split(".")
    arity = OPERATORS[name].arity
    if prefix != "v128" and "x" not in prefix:
        source = re.search(r"_([if]\d\d)", verb)
        is_test = re.fullmatch(r"eqz?|ne|[lg][te](_.)?", verb)
        return Instruction(
            name, (source[1] if source else prefix,) * arity, "i32" if is_test else prefix
        )
    lane, _, count = prefix.partition("x")
    scalar = "i32" if lane in ("i8", "i16") else lane
    if verb == "splat":
        return Instruction(name, (scalar,), "v128")
    if verb == "replace_lane":
        return Instruction(name, ("v128", scalar), "v128", int(count))
    if verb.startswith("extract_lane"):
        return Instruction(name, ("v128",), scalar, int(count))
    if verb in ("shl", "shr_s", "shr_u"):
        return Instruction(name, ("v128", "i32"), "v128")
    is_test = verb in ("any_true", "all_true", "bitmask")
    return Instruction(name, ("v128",) * arity, "i32" if is_test else "v128")


def _access(name):
    """The address is not among the operands."""
    type, lane = name.split(".")[0], re.search(r"(\d+)_lane", name)
    is_load = ".load" in name
    operands = (type,) * (1 + ("cmpxchg" in name)) if lane or not is_load else ()
    return Instruction(
        name,
        operands,
        type if is_load or ".rmw" in name else None,
        128 // int(lane[1]) if lane else 0,
    )


NUMERIC = [_operator(name) for name in sorted(OPERATORS) if re.match(r"[ifv]\d.*\.(?!const)", name)]
ACCESSES = [
    _access(name) for name in sorted(INSTRUCTION_NAMES) if re.search(r"\.(load|store|rmw)", name)
]
