"""The check before each load and store of optimised code. See `runtime/memory/space.hpp`."""

from __future__ import annotations

from typing import NamedTuple

from wasmtrail.compiler import abi
from wasmtrail.compiler.primitives import USUALLY, Builder, Number

# It saves every register itself, so asking costs the loop around it nothing. It only ever allows
# more, so LLVM may go on using what it loaded before.
ASK = """\
define private preserve_mostcc i1 @ask(
    ptr %space, i64 %page, i64 %at, i32 %size, i32 %permit, ptr %function, i32 %point)
    cold noinline nounwind willreturn memory(inaccessiblemem: readwrite) {
  %yes = call zeroext i1 @wasmtrail.admit(
    ptr %space, i64 %page, i64 %at, i32 %size, i32 %permit, ptr %function, i32 %point)
  ret i1 %yes
}"""

# A permit covers the next page too, so accesses this near each other can share one look-up.
_NEAR = 64


class Access(NamedTuple):
    space: int
    address: Number
    offset: int
    width: int
    permit: int
    function: int
    point: int


def admit(b: Builder, access: Access, refused: str, *, is_mixed: bool, is_guarded: bool) -> str:
    """Gives the host address as an operand, or else branches to `refused`.

    An access that `is_mixed` expects terms, guards or the end nearby, and looks at its own bytes.
    """
    space, address, offset, width, permit, function, point = access

    def element(array: str, index: Number, element_width: int = 8) -> str:
        pointer = b.value(
            f"getelementptr i{element_width}, ptr @wasmtrail.{array}.{space}, {index}"
        )
        return f"ptr {pointer}, align 1"

    def require(condition: str, then: str) -> None:
        b.emit(f"br i1 {condition}, label %{then}, label %{ask}, {USUALLY}")

    def is_zero(array: str, element_width: int) -> str:
        type = f"i{element_width * width // 8}"
        return b.value(
            f"icmp eq {type} {b.value(f'load {type}, {element(array, at, element_width)}')}, 0"
        )

    at = b.number(64, f"add {b.resize(address, 64)}, {offset}")
    base, added = address.sum_of or (address, 0)
    near = b.resize(b.number(32, f"add {base}, {added & -_NEAR}"), 64)
    page = b.number(64, f"lshr i64 {b.value(f'add {near}, {offset & -_NEAR}')}, {abi.PAGE_BITS}")
    permits = b.value(f"load i8, {element('permits', page)}")
    is_held = b.is_true(b.number(8, f"and i8 {permits}, {permit << abi.IF_BARE * is_mixed}"))
    ask, look, go = (b.fresh_label(purpose) for purpose in ("ask", "look", "access"))
    require(is_held, look if is_mixed else go)
    if is_mixed:
        b.start_block(look)
        end, size = (
            b.value(f"add {at}, {width // 8}"),
            b.value(f"load i64, ptr @wasmtrail.size.{space}"),
        )
        look = b.fresh_label("bytes")
        require(b.value(f"icmp ule i64 {end}, {size}"), look)
        b.start_block(look)
        is_bare = is_zero("shadow", abi.SHADOW_WIDTH)
        require(b.value(f"and i1 {is_bare}, {is_zero('guards', 8)}") if is_guarded else is_bare, go)
    b.start_block(ask)
    question = f"ptr @wasmtrail.space.{space}, {page}, {at}, i32 {width // 8}, i32 {permit}"
    asker = "null" if is_mixed else f"@wasmtrail.function.{function}"
    answer = b.value(f"call preserve_mostcc i1 @ask({question}, ptr {asker}, i32 {point})")
    b.emit(f"br i1 {answer}, label %{go}, label %{refused}")
    b.start_block(go)
    return element("bytes", at)
