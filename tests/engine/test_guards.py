"""An access overflows a heap block for exactly the sizes, offsets and lengths that it should."""

from functools import partial
from itertools import product

import pytest

from tests.engine.trees import assert_partition, plainly, soon_optimised
from tests.engine.writing import below, module

# The one is replaced by an allocator with red zones. The other's pointers carry their bounds.
ALLOCATORS = {
    "replaced": """(memory 1) (global $top (mut i32) (i32.const 4096)) (func $free (param i32))
        (func $malloc (param i32) (result i32)
          (global.get $top) (global.set $top (i32.add (global.get $top) (local.get 0))))""",
    "declared": """(import "owi" "alloc" (func $declare (param i32 i32) (result i32))) (memory 1)
        (func $malloc (param i32) (result i32) (call $declare (i32.const 4096) (local.get 0)))""",
}
TYPE = "(param $size i32) (param $at i32) (param $length i32)"
POINTER = "(i32.add (local.get $block) (i32.sub (local.get $at) (i32.const 2)))"
# An access, and its length unless that is an input.
ACCESSES = {
    "load": (f"(drop (i32.load {POINTER}))", 4),
    "store": (f"(i32.store16 {POINTER} (i32.const 1))", 2),
    "short fill": (f"(memory.fill {POINTER} (i32.const 1) (i32.const 3))", 3),
    "short copy": (f"(memory.copy (i32.const 0) {POINTER} (i32.const 5))", 5),
    "fill": (f"(memory.fill {POINTER} (i32.const 1) (local.get $length))", None),
    "copy from": (f"(memory.copy (i32.const 0) {POINTER} (local.get $length))", None),
    "copy to": (f"(memory.copy {POINTER} (i32.const 0) (local.get $length))", None),
}


def outcome(fits):
    return "return" if fits else "heap-overflow", ()


@pytest.mark.parametrize("allocator", ALLOCATORS)
@pytest.mark.parametrize("name", ACCESSES)
def test_symbolic_accesses_to_a_block_of_symbolic_size(engine, allocator, name):
    access, fixed = ACCESSES[name]
    body = f"""(local $block i32) {below(10, "size")} {below(14, "at")} {below(4, "length")}
        (local.set $block (call $malloc (local.get $size))) {access}"""
    expected = {
        (size, at, length): outcome(
            not (fixed or length) or 2 <= at <= size + 2 - (fixed or length)
        )
        for size, at, length in product(range(10), range(14), range(4))
    }
    text = module(body, ALLOCATORS[allocator], TYPE)
    _, paths = plainly(text, list(expected), engine=engine, snapshots="always")
    assert_partition(paths, expected)


@pytest.mark.parametrize("access", ["(drop (i32.load16_u {}))", "(i32.store16 {} (i32.const 1))"])
@pytest.mark.parametrize("size", ["(i32.const 700)", "(i32.add (local.get $x) (i32.const 696))"])
def test_optimised_code_stops_at_the_end_of_a_block(access, size):
    """The loop has three lengths, which need 699, 700 and 701 bytes."""
    body = f"""(local $at i32) (local $end i32) {below(8)} {below(3, "y")}
        (local.set $at (call $malloc {size}))
        (local.set $end (i32.add (local.get $at) (i32.const 698)))
        (if (local.get $y) (then (local.set $end (i32.add (local.get $end) (i32.const 1)))))
        (if (i32.eq (local.get $y) (i32.const 2))
          (then (local.set $end (i32.add (local.get $end) (i32.const 1)))))
        (loop {access.format("(local.get $at)")}
          (local.set $at (i32.add (local.get $at) (i32.const 1)))
          (br_if 0 (i32.ne (local.get $at) (local.get $end))))"""
    expected = {
        (x, y): outcome(699 + y <= (696 + x if "$x" in size else 700))
        for x, y in product(range(8), range(3))
    }
    text = module(body, ALLOCATORS["replaced"], "(param $x i32) (param $y i32)")
    _, paths = soon_optimised(partial(plainly, snapshots="always"), text, list(expected))
    assert_partition(paths, expected)
