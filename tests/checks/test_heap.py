"""Heap checks on hand-written modules whose allocator is named."""

import pytest

from tests.checks.both_searches import explore

ALLOCATOR = """
  (global $top (mut i32) (i32.const 4096))
  (func $malloc (param $size i32) (result i32)
    (global.get $top)
    (global.set $top (i32.add (global.get $top) (local.get $size))))
  (func $free (param i32))
  (func $calloc (param i32 i32) (result i32) (call $malloc (i32.mul (local.get 0) (local.get 1))))
  (func $realloc (param i32 i32) (result i32) (local $new i32)
    (memory.copy (local.tee $new (call $malloc (local.get 1))) (local.get 0) (local.get 1))
    (local.get $new))"""
X, Y, P, Q = (f"(local.get ${name})" for name in "xypq")
FREE = f"(call $free {P})"

either_engine = pytest.mark.parametrize("engine", ["compiled", "interpreter"])


def n(number):
    return f"(i32.const {number})"


def malloc(size, into="p"):
    return f"(local.set ${into} (call $malloc {size}))"


def write(offset, pointer=P, value=n(1)):  # noqa: B008
    return f"(i32.store8 (i32.add {pointer} {offset}) {value})"


def read(offset, pointer=P):
    return f"(i32.load8_u (i32.add {pointer} {offset}))"


def below(value, limit):
    return f"(call $assume (i32.lt_u {value} {limit}))"


def module(*body, extra="", memory="1", allocator=ALLOCATOR):
    return f"""(module
      (import "wasmtrail" "assume" (func $assume (param i32)))
      (import "wasmtrail" "assert" (func $assert (param i32)))
      (memory (export "memory") {memory}) {allocator} {extra}
      (func (export "main") (param $x i32) (param $y i32) (local $p i32) (local $q i32)
        {" ".join(body)}))"""


def finding(*body, options=None, **parts):
    report, _ = explore(module(*body, **parts), **options or {})
    assert report.complete, report.incomplete
    [found] = report.findings
    return found


def numbers(found):
    return [int.from_bytes(each.data, "little") for each in found.inputs]


def is_safe(*body, **parts):
    return explore(module(*body, **parts))[0].verdict == "safe"


@pytest.mark.parametrize("size", [0, 1, 15, 256, 257, 16384, 16385, 65536, 3_000_000])
def test_exactly_the_bytes_of_a_block_can_be_touched(size):
    edges = [write(n(0)), write(n(size - 1))] if size else []
    outside = f"(if {X} (then {write(n(-1))})) (if {Y} (then {write(n(size))}))"
    report, _ = explore(module(malloc(n(size)), malloc(n(size), "q"), *edges, outside))
    assert (report.complete, report.paths) == (True, 3)
    offsets = sorted(int(found.message.split()[2]) for found in report.findings)
    assert offsets == [-1, size]


@either_engine
@pytest.mark.parametrize(
    ("body", "kind", "message"),
    [
        (write(n(8)), "heap-overflow", "accessed offset 8 of a heap block of 8 bytes"),
        (write(n(-1)), "heap-overflow", "accessed offset -1 of a heap block of 8 bytes"),
        (write(n(200)), "heap-overflow", "of a heap block of 8 bytes"),
        (f"(drop (i32.load offset=5 {P}))", "heap-overflow", "offset 5 runs past the end"),
        (f"(memory.fill {P} {n(0)} {n(9)})", "heap-overflow", "offset 8 of"),
        (FREE + write(n(3)), "use-after-free", "offset 3 of a heap block of 8 bytes that was"),
        (f"(drop (call $realloc {P} {n(9)}))" + write(n(0)), "use-after-free", "offset 0"),
        (FREE + malloc(n(8), "q") + FREE, "double-free", "8 bytes was freed again"),
        (FREE + f"(drop (call $realloc {P} {n(9)}))", "double-free", "freed again"),
        (f"(call $free (i32.add {P} {n(1)}))", "invalid-free", "freed offset 1 of"),
    ],
)
def test_each_misuse(engine, body, kind, message):
    found = finding(malloc(n(8)), malloc(n(8), "q"), body, options={"engine": engine})
    assert (found.kind, found.confirmed_by) == (kind, "interpreter")
    assert message in found.message
    assert found.allocated_at[0].offset < found.stack[0].offset
    assert bool(found.freed_at) == (kind in ("use-after-free", "double-free"))


def test_only_null_and_blocks_can_be_freed():
    assert is_safe(FREE, malloc(n(0)), FREE)
    assert finding(f"(call $free {n(64)})").kind == "invalid-free"


def test_a_symbolic_index():
    assert is_safe(malloc(n(10)), below(X, n(10)), write(X))
    assert numbers(finding(malloc(n(10)), below(X, n(11)), write(X)))[0] == 10


def test_a_symbolic_pointer_is_freed():
    both = malloc(n(4)), malloc(n(4), "q"), f"(call $free (select {P} {Q} {X}))"
    found = finding(*both, write(n(0)))
    assert found.kind == "use-after-free"
    assert numbers(found)[0] != 0


@either_engine
@pytest.mark.parametrize("limit", [10, 600, 100_000])
def test_a_symbolic_size(engine, limit):
    start = below(X, n(limit)), malloc(X)
    text = module(*start, f"(if {X} (then {write(f'(i32.sub {X} {n(1)})')}))", FREE)
    assert explore(text, engine=engine)[0].verdict == "safe"
    large = f"(call $assume (i32.gt_u {X} {n(limit // 2)}))"
    found = finding(large, *start, write(n(limit // 2 + 1)), options={"engine": engine})
    assert (found.kind, numbers(found)[0]) == ("heap-overflow", limit // 2 + 1)


def test_sizes_that_are_left_out_are_reported_and_hopeless_ones_fail():
    report, tests = explore(module(malloc(X), f"(if {P} (then {FREE}))"))
    assert (report.verdict, report.findings) == ("incomplete", ())
    assert [gap.reason for gap in report.incomplete] == ["allocation-limit"]
    assert any(numbers(test)[0] >= 2**31 for test in tests)
    assert is_safe(f"(call $assert (i32.eqz (call $calloc {n(0x10001)} {n(0x10000)})))")


@pytest.mark.parametrize("sizes", [(n(5), n(5000)), (X, n(5000)), (n(20), X), (X, Y)])
def test_realloc_keeps_the_content_and_moves_the_edge(sizes):
    old, new = sizes
    start = [below(f"(i32.sub {each} {n(3)})", n(40)) for each in (X, Y)]
    start += [malloc(old), write(n(2), value=n(7)), f"(local.set $p (call $realloc {P} {new}))"]
    check = f"(call $assert (i32.eq {read(n(2))} {n(7)}))"
    assert is_safe(*start, check, write(f"(i32.sub {new} {n(1)})"), FREE)
    assert finding(*start, write(new)).kind == "heap-overflow"


def test_room_is_used_again_and_holds_zeros():
    round = malloc(n(4000)), f"(call $assert (i32.eqz {read(n(9))}))", write(n(9)), FREE
    again = f"(br_if 0 (i32.lt_u (local.tee $q (i32.add {Q} {n(1)})) {n(4000)}))"
    small = f"(call $assert (i32.lt_u (memory.size) {n(100)}))"
    assert is_safe("(loop", *round, again, ")", small)
    assert finding("(loop", *round, again, ")", malloc(n(3000)), write(n(3000))).allocated_at


def test_a_memory_that_cannot_grow():
    assert is_safe(malloc(n(8)), write(n(7)), FREE, memory="16 16")
    assert finding(malloc(n(8)), write(n(8)), memory="16 16").kind == "heap-overflow"
    assert finding(malloc(n(8)), write(n(8)), memory="1 1").kind == "heap-overflow"
    report, _ = explore(module(malloc(n(20_000)), memory="1 1"))
    assert [gap.reason for gap in report.incomplete] == ["allocation-limit"]


WORD_SEARCH = """(func (export "length") (param $at i32) (local $word i32)
  (loop (local.set $word (i32.load (local.get $at)))
    (local.set $at (i32.add (local.get $at) (i32.const 4)))
    (br_if 0 (i32.eqz (i32.and (i32.const 0x80808080) (i32.and
      (i32.sub (local.get $word) (i32.const 0x01010101))
      (i32.xor (local.get $word) (i32.const -1))))))))"""


@pytest.mark.parametrize("size", [n(5), n(8), X])
def test_a_string_function_may_read_a_whole_word_but_needs_a_terminator(size):
    start = below(f"(i32.sub {X} {n(5)})", n(3)), malloc(size), f"(memory.fill {P} {n(65)} {size})"
    end = write(f"(i32.sub {size} {n(1)})", value=n(0))
    assert is_safe(*start, end, f"(call 6 {P})", extra=WORD_SEARCH)
    assert finding(*start, f"(call 6 {P})", extra=WORD_SEARCH).kind == "heap-overflow"


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"extra": "(func $reset (global.set $top (i32.const 4096)))"}, "reset goes around"),
        ({"allocator": ALLOCATOR.replace("$free (param i32", "$free (param i64")}, "usual type"),
        ({"allocator": "(func $malloc (param i32) (result i32) (local.get 0))"}, "look like"),
        (
            {
                "allocator": """
                  (func $take (result i32) (memory.grow (i32.load (i32.const 2000))))
                  (func $malloc (param i32) (result i32) (call $take))
                  (func $inlined (result i32) (call $take))"""
            },
            "inlined goes around",
        ),
    ],
)
def test_an_allocator_that_cannot_be_replaced_is_left_alone_and_said_to_be(parts, cause):
    report, _ = explore(module(malloc(n(8)), write(n(8)), **parts))
    assert report.verdict == "safe"
    assert any("heap is not checked" in line and cause in line for line in report.assumptions)


def test_exported_names_serve_and_checks_can_be_switched_off():
    allocator = '(func (export "malloc") (param i32) (result i32) (memory.grow (local.get 0)))'
    text = module(f"(local.set $p (call 2 {n(8)}))", write(n(8)), allocator=allocator)
    assert explore(text)[0].findings[0].kind == "heap-overflow"
    assert explore(text, heap_checks=False)[0].verdict == "safe"


def test_the_allocator_itself_can_be_explored():
    allocator = ALLOCATOR + '(export "malloc" (func $malloc))'
    _, tests = explore(module(allocator=allocator), entry="malloc")
    assert [test.outcome.values[0].data for test in tests] == [(4096).to_bytes(4, "little")]


def test_an_export_that_only_wraps_the_allocator():
    allocator = """(func (param i32) (result i32) (memory.grow (local.get 0))) (func)
      (func (export "malloc") (param i32) (result i32) (call 3) (call 2 (local.get 0)) (call 3))"""
    found = finding(f"(local.set $p (call 2 {n(8)}))", write(n(8)), allocator=allocator)
    assert found.kind == "heap-overflow"


def test_the_page_allocator_of_zig_is_no_obstacle():
    extra = "(func $heap.BrkAllocator.alloc (global.set $top (i32.const 0)))"
    assert finding(malloc(n(8)), write(n(8)), extra=extra).kind == "heap-overflow"


def declaring(*body):
    imports = """(import "owi" "alloc" (func $alloc (param i32 i32) (result i32)))
      (import "owi" "dealloc" (func $dealloc (param i32) (result i32)))"""
    return explore(module(*body, allocator="").replace("(module", f"(module {imports}"))[0]


def test_a_declaring_allocator_may_use_and_reuse_what_was_freed():
    declare = f"(local.set $p (call $alloc {n(1024)} {X}))"
    free = f"(local.set $q (call $dealloc {P}))", write(n(-4), Q), write(n(0), Q)
    start = below(f"(i32.sub {X} {n(1)})", n(5000)), declare, *free
    assert declaring(*start, declare, write(n(0))).verdict == "safe"
    assert [each.kind for each in declaring(*start, write(n(0))).findings] == ["use-after-free"]
    [overflow] = declaring(*start, declare, write(n(9))).findings
    assert (overflow.kind, numbers(overflow)[0] <= 9) == ("heap-overflow", True)


def test_a_wild_index_is_confirmed_though_the_real_allocator_lays_memory_out_otherwise():
    report, _ = explore(module(malloc(n(40)), f"(drop {read(X)})"))
    assert report.complete, report.incomplete
    assert {each.kind for each in report.findings} == {"heap-overflow", "memory-out-of-bounds"}
