"""The common primitives as x86-64 instructions. The runtime's `fold` computes the others."""

from __future__ import annotations

from collections.abc import Callable

from wasmtrail.compiler.direct import assembler as x86
from wasmtrail.compiler.direct.assembler import RAX, RCX, RDX, Assembler, as_immediate, encode
from wasmtrail.compiler.direct.slots import Condition, Constant, Held, Slots
from wasmtrail.runtime import Op

Rendering = Callable[..., Held | None]
"""A function that emits a primitive. It takes the assembler, the slots, the widths of the result
and the first operand, and the operands. If it returns None, the runtime does the work."""

_MACHINE_WIDTHS = (32, 64)
_KEEPS = {(Op.EXTEND_U, None), (Op.AND, 1), (Op.NE, 0)}
_NEGATES = {(Op.EQ, 0), (Op.XOR, 1)}


def on_condition(op: object, x: Condition, constant: int | None) -> Condition | None:
    """The result of a primitive that only passes a condition on, or negates it."""
    if (op, constant) in _KEEPS:
        return x
    return Condition(x.code ^ 1) if (op, constant) in _NEGATES else None


def as_condition(a: Assembler, s: Slots, value: Held) -> int:
    """The condition of the flags under which the value is not zero."""
    if isinstance(value, Condition):
        return value.code
    a.test(s.register(value, RAX))
    return x86.UNEQUAL


def _combine(a: Assembler, s: Slots, operation: int, width: int, x: int, y: Held) -> None:
    size = 32 if width <= 32 else 64
    immediate = as_immediate(y.bits, size) if isinstance(y, Constant) else None
    if immediate is None:
        a.combine(operation, size, x, s.register(y, RCX))
    else:
        a.combine_constant(operation, size, x, immediate)


def _truncate(a: Assembler, register: int, width: int) -> int:
    if width in (8, 16, 32):
        a.load(width, register, register)
    else:
        a.shift(x86.SHL, 64, register, 64 - width)
        a.shift(x86.SHR, 64, register, 64 - width)
    return register


def _arithmetic(operation: int, *, carries: bool = False) -> Rendering:
    def render(a: Assembler, s: Slots, width: int, _: int, x: Held, y: Held) -> Held:
        result = s.overwritable(x)
        _combine(a, s, operation, width, result, y)
        return _truncate(a, result, width) if carries and width != 32 else result

    return render


def _multiply(a: Assembler, s: Slots, width: int, _: int, x: Held, y: Held) -> Held:
    result = s.overwritable(x)
    a.emit(encode(b"\x0f\xaf", 32 if width <= 32 else 64, result, s.register(y, RCX)))
    return result if width == 32 else _truncate(a, result, width)


def _division(result: int, *, signed: bool) -> Rendering:
    """Renders division by a positive constant, on which the processor cannot fault."""

    def render(a: Assembler, s: Slots, width: int, _: int, x: Held, y: Held) -> Held | None:
        is_harmless = isinstance(y, Constant) and 0 < y.bits < 1 << (width - 1)
        if width not in _MACHINE_WIDTHS or not is_harmless:
            return None
        s.into(RAX, x)
        if signed:
            a.emit(b"\x48\x99" if width == 64 else b"\x99")  # Fills RDX with the sign.
        else:
            a.set(RDX, 0)
        a.emit(encode(b"\xf7", width, 7 if signed else 6, s.into(RCX, y)))
        return s.into(s.fresh(), result)

    return render


def _shift(direction: int) -> Rendering:
    def render(a: Assembler, s: Slots, width: int, _: int, x: Held, count: Held) -> Held | None:
        if width not in _MACHINE_WIDTHS or (isinstance(count, Constant) and count.bits >= width):
            return None
        result = s.overwritable(x)
        if isinstance(count, Constant):
            a.shift(direction, width, result, count.bits)
            return result
        # The processor would take an overlong count modulo the width.
        a.set(RAX, width - 1 if direction == x86.SAR else 0)
        a.combine_constant(x86.CMP, 64, s.into(RCX, count), width)
        a.move_if(x86.NOT_BELOW, RCX if direction == x86.SAR else result, RAX)
        a.shift(direction, width, result, None)
        return result

    return render


def _comparison(code: int, *, signed: bool = False) -> Rendering:
    def render(a: Assembler, s: Slots, _: int, width: int, x: Held, y: Held) -> Held | None:
        if signed and width not in _MACHINE_WIDTHS:
            return None
        _combine(a, s, x86.CMP, width, s.register(x, RAX), y)
        return Condition(code)

    return render


def _select(a: Assembler, s: Slots, width: int, _: int, condition: Held, x: Held, y: Held) -> Held:
    code, result = as_condition(a, s, condition), s.overwritable(y)
    a.move_if(code, result, s.register(x, RAX))
    return result


def _extract(a: Assembler, s: Slots, width: int, _: int, x: Held, low: Held) -> Held | None:
    if not isinstance(low, Constant) or low.bits >= 64:
        return None
    result = s.overwritable(x)
    a.shift(x86.SHR, 64, result, low.bits)
    return _truncate(a, result, width)


def _concat(a: Assembler, s: Slots, width: int, high_width: int, high: Held, low: Held) -> Held:
    result = s.overwritable(high)
    a.shift(x86.SHL, 64, result, width - high_width)
    _combine(a, s, x86.OR, 64, result, low)
    return result


def _extend_signed(a: Assembler, s: Slots, width: int, source: int, x: Held) -> Held:
    result = s.overwritable(x)
    a.shift(x86.SHL, 64, result, 64 - source)
    a.shift(x86.SAR, 64, result, 64 - source)
    return _truncate(a, result, width)


def _to_float_registers(a: Assembler, s: Slots, *values: Held) -> None:
    for number, value in enumerate(values):
        a.emit(encode(b"\x0f\x6e", 64, number, s.register(value, RAX), b"\x66"))


def _compare_floats(a: Assembler, width: int, first: int, second: int) -> None:
    a.emit(encode(b"\x0f\x2e", 32, first, second, b"\x66" if width == 64 else b""))


def _float_arithmetic(opcode: bytes) -> Rendering:
    def render(a: Assembler, s: Slots, width: int, _: int, x: Held, y: Held) -> Held:
        result = s.fresh()
        _to_float_registers(a, s, x, y)
        a.emit(encode(opcode, 32, 0, 1, b"\xf2" if width == 64 else b"\xf3"))
        a.emit(encode(b"\x0f\x7e", width, 0, result, b"\x66"))
        _compare_floats(a, width, 0, 0)
        a.set(RAX, 0x7FF8000000000000 if width == 64 else 0x7FC00000)
        a.move_if(x86.PARITY, result, RAX)
        return result

    return render


def _float_order(code: int) -> Rendering:
    """Renders `<` or `<=` with the operands swapped, so that the flags say false for a NaN."""

    def render(a: Assembler, s: Slots, _: int, width: int, x: Held, y: Held) -> Held:
        _to_float_registers(a, s, x, y)
        _compare_floats(a, width, 1, 0)
        return Condition(code)

    return render


PRIMITIVES: dict[Op, Rendering] = {
    Op.ADD: _arithmetic(x86.ADD, carries=True),
    Op.SUB: _arithmetic(x86.SUB, carries=True),
    Op.MUL: _multiply,
    Op.DIV_U: _division(RAX, signed=False),
    Op.DIV_S: _division(RAX, signed=True),
    Op.REM_U: _division(RDX, signed=False),
    Op.REM_S: _division(RDX, signed=True),
    Op.AND: _arithmetic(x86.AND),
    Op.OR: _arithmetic(x86.OR),
    Op.XOR: _arithmetic(x86.XOR),
    Op.SHL: _shift(x86.SHL),
    Op.SHR_U: _shift(x86.SHR),
    Op.SHR_S: _shift(x86.SAR),
    Op.EQ: _comparison(x86.EQUAL),
    Op.NE: _comparison(x86.UNEQUAL),
    Op.LT_U: _comparison(x86.BELOW),
    Op.LT_S: _comparison(x86.LESS, signed=True),
    Op.LE_U: _comparison(x86.AT_MOST),
    Op.LE_S: _comparison(x86.NOT_GREATER, signed=True),
    Op.SELECT: _select,
    Op.EXTRACT: _extract,
    Op.CONCAT: _concat,
    Op.EXTEND_U: lambda a, s, width, source, x: x,
    Op.EXTEND_S: _extend_signed,
    Op.FADD: _float_arithmetic(b"\x0f\x58"),
    Op.FSUB: _float_arithmetic(b"\x0f\x5c"),
    Op.FMUL: _float_arithmetic(b"\x0f\x59"),
    Op.FDIV: _float_arithmetic(b"\x0f\x5e"),
    Op.FLT: _float_order(x86.ABOVE),
    Op.FLE: _float_order(x86.NOT_BELOW),
}
