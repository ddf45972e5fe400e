"""Symbolic contents, addresses and lengths."""

from random import Random

import pytest

from tests.engine.writing import (
    assert_always,
    below,
    data,
    explore_fully,
    failures,
    module,
    outcomes,
)
from tests.support import explore

MEMORY = "(memory 1)"
NO_RESULT = "(param $x i32)"
IDENTITY = bytes(range(256))


@pytest.mark.parametrize("type", ["i32", "i64"])
@pytest.mark.parametrize("bits", [8, 16])
def test_signed_narrow_loads_extend_the_sign(engine, type, bits):
    body = f"""{below(1 << bits)} (i32.store (i32.const 0) (local.get $x))
        (call $assert ({type}.ne ({type}.load{bits}_s (i32.const 0)) ({type}.const -2)))"""
    found = failures(module(body, MEMORY, NO_RESULT), engine=engine)
    assert found == [("assertion", (1 << bits) - 2)]


def test_a_partly_overwritten_symbolic_word_keeps_its_other_bytes(engine):
    kept = "(i32.and (local.get $x) (i32.const 0xffff00ff))"
    assert_always(
        f"(i32.eq (i32.load (i32.const 254)) (i32.or {kept} (i32.const 0x4200)))",
        "(i32.store (i32.const 254) (local.get $x)) (i32.store8 (i32.const 255) (i32.const 0x42))",
        MEMORY,
        engine=engine,
    )


@pytest.mark.parametrize("grows_if", ["(local.get $x)", "(i32.eqz (local.get $x))"])
def test_memory_grown_on_one_path_only(engine, grows_if):
    body = f"""(if {grows_if} (then (drop (memory.grow (i32.const 1)))))
        (i32.store (i32.const 70000) (memory.size)) (i32.load (i32.const 70000))"""
    found = outcomes(module(body, MEMORY), engine=engine, snapshots="always")
    assert found == {2: 1, "memory-out-of-bounds": 1}


def test_memory_grown_on_each_path_starts_as_zeros(engine):
    body = """(if (local.get $x) (then nop)) (drop (memory.grow (i32.const 1)))
        (i32.load (i32.const 70000)) (i32.store (i32.const 70000) (i32.const 9))"""
    assert outcomes(module(body, MEMORY), engine=engine, snapshots="always") == {0: 2}


def test_memory_grows_by_each_symbolic_amount_that_fits(engine):
    body = "(i32.add (i32.mul (memory.grow (local.get $x)) (i32.const 10)) (memory.size))"
    found = outcomes(module(body, "(memory 1 4)"), engine=engine)
    assert found == {11: 1, 12: 1, 13: 1, 14: 1, -9: 1}


IS_ITS_INDEX = "(call $assert (i32.eq (i32.load8_u (local.get $x)) (local.get $x)))"


def test_the_one_odd_cell_of_a_table_is_found(engine):
    fields = MEMORY + data(IDENTITY) + data(b"\0", 173)
    found = failures(module(below(256) + IS_ITS_INDEX, fields, NO_RESULT), engine=engine)
    assert found == [("assertion", 173)]


def test_the_cell_changed_at_a_symbolic_index_is_found(engine):
    body = f"""{below(256)} (i32.store8 (local.get $x) (i32.const 255))
        (call $assert (i32.eq (i32.load8_u (i32.const 173)) (i32.const 173)))"""
    found = failures(module(body, MEMORY + data(IDENTITY), NO_RESULT), engine=engine)
    assert found == [("assertion", 173)]


def test_a_symbolic_load_meets_a_symbolic_store(engine):
    body = f"""{below(256)} {below(256, "y")} (i32.store8 (local.get $y) (i32.const 7))
        {IS_ITS_INDEX}"""
    text = module(body, MEMORY + data(IDENTITY), "(param $x i32) (param $y i32)")
    ((kind, x, y),) = failures(text, engine=engine)
    assert kind == "assertion" and x == y != 7


def test_a_look_up_in_256_entries_is_one_path(engine):
    table = Random(0).sample(range(256), 256)
    look_up = "(i32.load8_u (i32.and (local.get $x) (i32.const 255)))"
    _, (test,) = explore_fully(module(look_up, MEMORY + data(table)), engine=engine)
    assert test.outcome.values[0].value == table[test.inputs[0].value & 255]

    body = f"{below(256)} (call $assert (i32.ne {look_up} (i32.const 99)))"
    found = failures(module(body, MEMORY + data(table), NO_RESULT), engine=engine)
    assert found == [("assertion", table.index(99))]


@pytest.mark.parametrize(
    ("access", "size"),
    [
        ("(drop (i32.load8_u offset=4 (local.get $x)))", 5),
        ("(drop (i64.load (local.get $x)))", 8),
        ("(drop (v128.load (local.get $x)))", 16),
        ("(i32.store (local.get $x) (i32.const 1))", 4),
        ("(v128.store offset=1 (local.get $x) (v128.const i64x2 1 2))", 17),
        ("(memory.fill (local.get $x) (i32.const 1) (i32.const 0))", 0),
        ("(memory.copy (i32.const 0) (local.get $x) (i32.const 100))", 100),
    ],
)
def test_an_access_is_out_of_bounds_from_exactly_the_right_address(engine, access, size):
    first = 65537 - size
    near = f"(call $assume (i32.le_u (i32.sub (i32.const {first}) (local.get $x)) (i32.const 3)))"
    found = failures(module(near + access, MEMORY, NO_RESULT), engine=engine)
    assert found == [("memory-out-of-bounds", first)]


def test_an_address_and_an_offset_do_not_wrap_around(engine):
    text = module("(i32.load8_u offset=0xffffffff (local.get $x))", MEMORY)
    assert outcomes(text, engine=engine) == {"memory-out-of-bounds": 1}


def test_the_offset_of_a_vector_s_upper_half_does_not_wrap_around(engine):
    text = module(
        "(drop (v128.load offset=0xffff_fff8 (i32.const 0))) i32.const 0", "(memory 65536)"
    )
    assert outcomes(text, engine=engine) == {"memory-out-of-bounds": 1}


def test_a_trap_only_when_a_fill_has_length_five(engine):
    body = f"""{below(100)} (memory.fill (i32.const 0) (i32.const 1) (local.get $x))
        (if (i32.gt_u (i32.load8_u (i32.const 4)) (i32.load8_u (i32.const 5)))
          (then unreachable))"""
    assert failures(module(body, MEMORY, NO_RESULT), engine=engine) == [("unreachable", 5)]


def test_an_unbounded_fill_finds_its_one_bad_length(engine):
    body = """(memory.fill (i32.const 0) (i32.const 1) (local.get $x))
        (call $assert (i32.le_u (i32.load8_u (i32.const 40000)) (i32.load8_u (i32.const 40001))))"""
    failure, too_long = failures(module(body, MEMORY, NO_RESULT), engine=engine)
    assert failure == ("assertion", 40001)
    assert too_long[0] == "memory-out-of-bounds" and too_long[1] % 2**32 > 65536


OVERWRITES = {
    "fill": "(memory.fill (i32.const 254) (i32.const 7) (i32.const 4))",
    "copy": "(memory.copy (i32.const 254) (i32.const 1000) (i32.const 4))",
    "init": "(memory.init $sevens (i32.const 254) (i32.const 0) (i32.const 4))",
    "host": "(call $write (i32.const 254))",
}


@pytest.mark.parametrize("overwrite", OVERWRITES)
@pytest.mark.parametrize("fork", ["before", "between", "after"])
def test_old_symbolic_bytes_are_gone_once_overwritten(engine, overwrite, fork):
    steps = ["(i32.store (i32.const 254) (local.get $x))", OVERWRITES[overwrite]]
    steps.insert(("before", "between", "after").index(fork), "(if (call $input) (then nop))")
    word = "(i32.load (i32.const 254))"
    body = f"{' '.join(steps)} (call $assert (i32.eq {word} (i32.const 0x07070707))) {word}"
    fields = f"""(import "test" "write" (func $write (param i32)))
        {MEMORY} {data(bytes([7] * 4), 1000)} (data $sevens "\\07\\07\\07\\07")"""
    functions = {("test", "write"): lambda address, memory: memory.write(address, b"\7" * 4)}
    found = outcomes(module(body, fields), engine=engine, snapshots="always", functions=functions)
    assert found == {0x07070707: 2}


def test_symbolic_bytes_come_back_on_the_path_that_keeps_them(engine):
    body = f"""(i32.store (i32.const 254) (local.get $x))
        (if (i32.eqz (call $input)) (then {OVERWRITES["fill"]}))
        (call $assert (i32.ne (i32.load (i32.const 254)) (i32.const 99)))"""
    text = module(body, MEMORY, NO_RESULT)
    ((kind, x, keeps),) = failures(text, engine=engine, snapshots="always")
    assert (kind, x) == ("assertion", 99) and keeps


def test_too_many_values_to_enumerate_is_incomplete(engine):
    body = "(drop (table.grow (ref.null func) (i32.and (local.get $x) (i32.const 0x3fff))))"
    report, _ = explore(module(body, "(table 0 funcref)", NO_RESULT), engine=engine)
    (gap,) = report.incomplete
    assert (report.verdict, gap.reason) == ("incomplete", "enumeration-limit")
    assert gap.location is not None


@pytest.mark.parametrize(
    ("store", "load"), [("store", "load"), ("store", "load16_u"), ("store8", "load8_u")]
)
@pytest.mark.parametrize("size", [1, 4, 24])
def test_a_load_from_where_a_symbolic_store_went_needs_no_solver(store, load, size):
    address = f"offset=8 (i32.add (i32.const 100) (i32.mul (local.get $x) (i32.const {size})))"
    body = f"""{below(100)}
        (i64.{store} {address} (local.get $y)) (i64.{store} (i32.const 0) (local.get $y))
        (call $assert (i64.eq (i64.{load} {address}) (i64.{load} (i32.const 0))))"""
    report, _ = explore_fully(module(body, MEMORY, "(param $x i32) (param $y i64)"))
    assert report.verdict == "safe" and not report.stats.solver_layers.get("bitwuzla")
