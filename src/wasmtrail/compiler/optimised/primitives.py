"""The primitives as LLVM instructions. `runtime/terms/primitives.hpp` says what they must give."""

from __future__ import annotations

from collections.abc import Callable

from wasmtrail.compiler.optimised.builder import FLOAT_TYPES, Builder, Number
from wasmtrail.runtime import Op

Rendering = Callable[..., Number]
"""A function that emits a primitive, given the builder, the result's width and the operands."""


def _plain(instruction: str) -> Rendering:
    return lambda b, width, x, y: b.number(width, f"{instruction} {x}, {y.name}")


def _division(instruction: str) -> Rendering:
    """Renders a division that cannot fault. LLVM drops the tests that an earlier trap decides."""

    def render(b: Builder, width: int, x: Number, y: Number) -> Number:
        signed, is_remainder = instruction[0] == "s", instruction.endswith("rem")
        by_zero = special = b.value(f"icmp eq {y}, 0")
        if signed:
            by_minus_one = b.value(f"icmp eq {y}, -1")
            special = b.value(f"or i1 {by_zero}, {by_minus_one}")
        divisor = b.choose(special, Number(width, "1"), y.name)
        result = b.number(width, f"{instruction} {x}, {divisor.name}")
        if is_remainder:
            return b.choose(by_zero, x, result.name)
        for_zero = Number(width, "-1")
        if signed:
            result = b.choose(
                by_minus_one, b.number(width, f"sub i{width} 0, {x.name}"), result.name
            )
            for_zero = b.choose(b.value(f"icmp slt {x}, 0"), Number(width, "1"), -1)
        return b.choose(by_zero, for_zero, result.name)

    return render


def _shift(instruction: str) -> Rendering:
    def render(b: Builder, width: int, x: Number, count: Number) -> Number:
        overlong = b.value(f"ashr {x}, {width - 1}") if instruction == "ashr" else 0
        in_range = b.value(f"icmp ule {count}, {width - 1}")
        return b.choose(in_range, b.number(width, f"{instruction} {x}, {count.name}"), overlong)

    return render


def _count(name: str, flags: str = "") -> Rendering:
    return lambda b, width, x: b.number(width, f"call i{width} @llvm.{name}({x}{flags})")


def _select(b: Builder, width: int, condition: Number, x: Number, y: Number) -> Number:
    """Renders a select that LLVM must not turn into a branch, as the module's compiler did not."""
    return b.number(width, f"select i1 {b.is_true(condition)}, {x}, {y}, !unpredictable !{{}}")


def _extract(b: Builder, width: int, x: Number, low: Number) -> Number:
    return b.resize(b.number(x.width, f"lshr {x}, {low.name}"), width)


def _concat(b: Builder, width: int, high: Number, low: Number) -> Number:
    shifted = b.value(f"shl {b.resize(high, width)}, {low.width}")
    return b.number(width, f"or {b.resize(low, width)}, {shifted}")


def _float_operands(b: Builder, x: Number, y: Number) -> str:
    return f"{b.as_float(x)}, {b.as_float(y).split()[1]}"


def _arithmetic(name: str) -> Rendering:
    return lambda b, width, x, y: b.float_result(width, f"{name} {_float_operands(b, x, y)}")


def _comparison(name: str) -> Rendering:
    return lambda b, width, x, y: b.number(1, f"fcmp {name} {_float_operands(b, x, y)}")


def _float_function(name: str) -> Rendering:
    return lambda b, width, x: b.float_result(
        width, f"call {FLOAT_TYPES[width]} @llvm.{name}({b.as_float(x)})"
    )


def _resize_float(b: Builder, width: int, x: Number) -> Number:
    name = "fpext" if width > x.width else "fptrunc"
    return b.float_result(width, f"{name} {b.as_float(x)} to {FLOAT_TYPES[width]}")


def _to_integer(name: str) -> Rendering:
    return lambda b, width, x: b.number(width, f"call i{width} @llvm.{name}.sat({b.as_float(x)})")


def _from_integer(name: str) -> Rendering:
    return lambda b, width, x: b.float_result(
        width, f"{name} {x} to {FLOAT_TYPES[width]}", may_be_nan=False
    )


PRIMITIVES: dict[Op, Rendering] = {
    Op.ADD: _plain("add"),
    Op.SUB: _plain("sub"),
    Op.MUL: _plain("mul"),
    Op.DIV_U: _division("udiv"),
    Op.DIV_S: _division("sdiv"),
    Op.REM_U: _division("urem"),
    Op.REM_S: _division("srem"),
    Op.AND: _plain("and"),
    Op.OR: _plain("or"),
    Op.XOR: _plain("xor"),
    Op.SHL: _shift("shl"),
    Op.SHR_U: _shift("lshr"),
    Op.SHR_S: _shift("ashr"),
    Op.CLZ: _count("ctlz", ", i1 false"),
    Op.CTZ: _count("cttz", ", i1 false"),
    Op.POPCNT: _count("ctpop"),
    Op.EQ: _plain("icmp eq"),
    Op.NE: _plain("icmp ne"),
    Op.LT_U: _plain("icmp ult"),
    Op.LT_S: _plain("icmp slt"),
    Op.LE_U: _plain("icmp ule"),
    Op.LE_S: _plain("icmp sle"),
    Op.SELECT: _select,
    Op.EXTRACT: _extract,
    Op.CONCAT: _concat,
    Op.EXTEND_U: lambda b, width, x: b.resize(x, width),
    Op.EXTEND_S: lambda b, width, x: b.resize(x, width, "sext"),
    Op.FADD: _arithmetic("fadd"),
    Op.FSUB: _arithmetic("fsub"),
    Op.FMUL: _arithmetic("fmul"),
    Op.FDIV: _arithmetic("fdiv"),
    Op.FSQRT: _float_function("sqrt"),
    Op.FCEIL: _float_function("ceil"),
    Op.FFLOOR: _float_function("floor"),
    Op.FTRUNC: _float_function("trunc"),
    Op.FNEAREST: _float_function("roundeven"),
    Op.FEQ: _comparison("oeq"),
    Op.FLT: _comparison("olt"),
    Op.FLE: _comparison("ole"),
    Op.FRESIZE: _resize_float,
    Op.FLOAT_TO_U: _to_integer("fptoui"),
    Op.FLOAT_TO_S: _to_integer("fptosi"),
    Op.FLOAT_FROM_U: _from_integer("uitofp"),
    Op.FLOAT_FROM_S: _from_integer("sitofp"),
}

BLIND_TO_NAN_BITS = frozenset(op for op in Op if Op.FADD.value <= op.value <= Op.FLOAT_TO_S.value)
"""The primitives that take floats, whose results do not depend on which NaN an operand is."""
