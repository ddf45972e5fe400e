import gc
import os
import signal
import struct
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.replaying import imports, number, program, replay, replayer, returned
from wasmtrail.errors import InputError
from wasmtrail.results import Input

# Winch refuses a tail call, so a module that has one is compiled by Cranelift.
either_compiler = pytest.mark.parametrize("extra", ["", "(func $tail return_call $tail)"])


def instruction_at(loaded, site):
    module = [*(library for _, library in loaded.libraries), loaded.main][site.module]
    body = module.code[site.function].decode()
    return next(each.name for each in body.instructions if each.offset == site.offset)


@either_compiler
@pytest.mark.parametrize(
    ("kind", "instruction", "operands"),
    [
        ("unreachable", "unreachable", ""),
        ("divide-by-zero", "i32.rem_u", "i32.const 1 i32.const 0"),
        ("integer-overflow", "i32.div_s", "i32.const 0x80000000 i32.const -1"),
        ("integer-overflow", "i32.trunc_f32_s", "f32.const 1e20"),
        ("invalid-conversion", "i32.trunc_f32_s", "f32.const nan"),
        ("memory-out-of-bounds", "i32.load", "i32.const 65533"),
        ("memory-out-of-bounds", "memory.fill", "i32.const 1 i32.const 0 i32.const 65536"),
        ("table-out-of-bounds", "table.get", "i32.const 2"),
        ("table-out-of-bounds", "call_indirect", "i32.const 2"),
        ("null-call", "call_indirect", "i32.const 1"),
        ("signature-mismatch", "call_indirect", "i32.const 0"),
    ],
)
def test_traps_have_their_kind_and_place(kind, instruction, operands, extra):
    text = f"""(module (memory 1) (table 2 funcref) (elem (i32.const 0) $other)
      (func $other (param i32)) (func $idle) (start $idle) {extra}
      (func $inner {operands} {instruction} return)
      (func (export "main") nop call $inner))"""
    replayed = replay(text)
    assert replayed.outcome.kind == kind
    assert [instruction_at(program(text), site) for site in replayed.stack] == [instruction, "call"]


@pytest.mark.parametrize(
    ("segment", "kind"),
    [
        ('(data (i32.const 65536) "x")', "memory-out-of-bounds"),
        ("(elem (i32.const 1) 0)", "table-out-of-bounds"),
    ],
)
def test_trap_while_instantiating(segment, kind):
    replayed = replay(f'(module (memory 1) (table 1 funcref) (func (export "f")) {segment})')
    assert (replayed.outcome.kind, replayed.stack) == (kind, ())


@either_compiler
def test_stack_depth(extra):
    text = f"""(module {extra} (func $f (export "f") (param i32)
      (if (local.get 0) (then (call $f (i32.sub (local.get 0) (i32.const 1)))))))"""
    runner, deep = replayer(text), [number("i32", 50_000)]
    assert returned(runner.run(deep)) == []
    exhausted = runner.run(deep, expected="stack-exhausted")
    assert exhausted.outcome.kind == "stack-exhausted"
    assert instruction_at(program(text), exhausted.stack[1]) == "call"
    assert instruction_at(program(text), exhausted.stack[0])
    assert runner.run([number("i32", -1)]).outcome.kind == "stack-exhausted"


@either_compiler
def test_bits_pass_unchanged_and_arithmetic_gives_the_canonical_nan(extra):
    text = f"""(module {imports("wasmtrail", f32="-> f32", v128="-> v128")} {extra}
      (func (export "f") (param f64) (result f64 f32 v128 f64 v128) (local v128)
        local.get 0 call $f32 (local.tee 1 (call $v128))
        (f64.add (local.get 0) (local.get 0)) (f32x4.sqrt (local.get 1))))"""
    signalling = [
        Input("f64", struct.pack("<Q", 0xFFF0000000000001), ""),
        Input("f32", struct.pack("<I", 0x7F800001), ""),
        Input("v128", struct.pack("<4I", *range(0xFF800001, 0xFF800005)), ""),
    ]
    values = replay(text, *signalling).outcome.values
    assert [value.hex for value in values] == [
        *(given.hex for given in signalling),
        "7ff8000000000000",
        "7fc00000" * 4,
    ]


def test_start_function_reaches_a_memory_that_is_not_exported():
    text = f"""(module {imports("wasmtrail", bytes="i32 i32 i32")} (memory 1) (start $s)
      (func $s (drop (memory.grow (i32.const 1)))
        (call $bytes (i32.const 70000) (i32.const 2) (i32.const 0)))
      (func (export "main") (result i32) (i32.load (i32.const 70000))))"""
    assert returned(replay(text, Input("bytes", b"\1\2", ""))) == [0x201]


LINKED = f"""
  (module {imports("wasmtrail", bytes="i32 i32 i32")} (memory 1)
    (global (export "g") i32 (i32.const 100))
    (func (export "divide") (param i32) (result i32)
      (call $bytes (i32.const 0) (i32.const 1) (i32.const 8))
      (i32.div_u (local.get 0) (i32.load (i32.const 0)))))
  (register "lib")
  (module {imports("lib", divide="i32 -> i32")} (import "lib" "g" (global i32)) (memory 1)
    (func (export "f") (result i32 i32) (call $divide (global.get 0)) (i32.load (i32.const 0))))"""


def test_libraries():
    assert returned(replay(LINKED, Input("bytes", b"\5", ""))) == [20, 0]
    stack = replay(LINKED, Input("bytes", b"\0", "")).stack
    places = [(site.module, instruction_at(program(LINKED), site)) for site in stack]
    assert places == [(0, "i32.div_u"), (1, "call")]


@pytest.mark.parametrize(
    ("wrong", "message"),
    [('"h" (global i32', "does not export"), ('"g" (global i32', "incompatible")],
)
def test_libraries_that_do_not_fit(wrong, message):
    text = LINKED.replace('"g" (global i32', wrong).replace(
        "i32 (i32.const 100", "i64 (i64.const 1"
    )
    with pytest.raises(InputError, match=message):
        replay(text)


IDENTITY = '(module (func (export "f") (param i32) (result i32) local.get 0))'


def test_missing_inputs_are_zero_and_mistyped_ones_are_refused():
    assert returned(replay(IDENTITY)) == [0]
    replayed = replay(IDENTITY, number("f64", 1))
    assert replayed.outcome.kind == "incomplete"
    assert "i32" in replayed.message and "f64" in replayed.message


# Prints a character, and then loops forever unless its argument is zero.
SPINNER = f"""(module {imports("owi", print_char="i32")} (global (mut i32) (i32.const 64))
  (func (export "f") (param i32)
    (global.set 0 (i32.add (global.get 0) (i32.const 1))) (call $print_char (global.get 0))
    (loop (br_if 0 (local.get 0)))))"""


def test_time_limit_and_fresh_state():
    runner, streamed = replayer(SPINNER), []
    assert runner.run([], (), None, lambda *chunk: streamed.append(chunk)).stdout == b"A"
    assert streamed == [(1, b"A")]
    assert runner.run([number("i32", 1)], (), 0.05).outcome.kind == "timeout"
    assert runner.run([number("i32", 1)], (), 0).outcome.kind == "timeout"
    assert runner.run([]).stdout == b"A"


def test_a_time_limit_stops_only_its_own_run():
    text = f"""(module {imports("owi", print_char="i32")} (func $next)
      (func (export "f") (param i32)
        (call $print_char (i32.const 65)) call $next (loop (br_if 0 (local.get 0)))))"""
    runner, kinds = replayer(text), []

    def meanwhile(descriptor, data):
        kinds.append(runner.run([number("i32", 1)], (), 0.05).outcome.kind)

    assert runner.run([], (), None, meanwhile).outcome.kind == "return"
    assert kinds == ["timeout"]


def test_ctrl_c_stops_the_run():
    workers = []

    def interrupt(descriptor, data):
        workers.append(threading.current_thread())
        os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            replayer(SPINNER).run([number("i32", 1)], (), 60, interrupt)
    finally:
        signal.signal(signal.SIGINT, previous)
    workers[0].join(60)
    assert not workers[0].is_alive()


def test_an_error_in_a_callback_reaches_the_caller():
    def closed(descriptor, data):
        raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        replayer(SPINNER).run([], (), None, closed)


def test_threads():
    runner = replayer(IDENTITY)
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda n: returned(runner.run([number("i32", n)])), range(40))
    assert list(found) == [[n] for n in range(40)]


@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="needs Linux's /proc")
def test_runs_give_their_memory_back():
    text = """(module (memory 64)
      (func (export "f")
        (memory.fill (i32.const 0) (i32.const 1) (i32.const 0x400000)) unreachable))"""

    def resident_bytes():
        gc.collect()
        with open("/proc/self/statm") as status:
            return int(status.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    replay(text)
    before = resident_bytes()
    for _ in range(30):
        assert replay(text).outcome.kind == "unreachable"
    assert resident_bytes() - before < 20 << 20
