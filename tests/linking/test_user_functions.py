import itertools
import math

import pytest

from tests.replaying import explore_and_replay, imports, replay, results_of, returned
from wasmtrail.errors import UsageError


def forwarding(signature):
    """A module whose entry is the import `env.f` under another name."""
    params, _, results = signature.partition("->")
    gets = " ".join(f"local.get {n}" for n in range(len(params.split())))
    return f"""(module {imports("env", f=signature)} (memory 1) (data (i32.const 8) "abc")
      (func (export "main") (param {params}) (result {results}) {gets} call $f))"""


def call(signature, function, *arguments):
    functions = {("env", "f"): function}
    return replay(forwarding(signature), answers=None, functions=functions, arguments=arguments)


def test_plain_numbers_in_and_out():
    seen = []

    def echo(*arguments):
        seen.append(arguments)
        return arguments

    types, vector = "i32 i64 f32 f64 v128 externref", (1 << 127 | 5).to_bytes(16, "little")
    replayed = call(f"{types} -> {types}", echo, 0xFFFFFFFF, -2, 1.5, 0.1, 1 << 127 | 5, "null")
    assert seen == [(-1, -2, 1.5, 0.1, vector, None)]
    assert returned(replayed) == [-1, -2, 1.5, 0.1, vector, 0]


@pytest.mark.parametrize(
    ("type", "given", "value"),
    [
        ("i32", True, 1),
        ("i32", 0xFFFFFFFE, -2),
        ("f64", 3, 3.0),
        ("f32", -1e300, -math.inf),
        ("externref", 7, 7),
    ],
)
def test_results_are_converted(type, given, value):
    assert returned(call(f"-> {type}", lambda: given)) == [value]


@pytest.mark.parametrize(
    ("results", "given"),
    [
        ("i32", None),
        ("i32", 1.5),
        ("i32", "1"),
        ("i32", 1 << 32),
        ("", 0),
        ("i32 i32", 1),
        ("funcref", 1),
    ],
)
def test_wrong_result(results, given):
    with pytest.raises(UsageError, match=rf"env\.f, of type \[\] -> \[{results}\], returned"):
        call(f"-> {results}", lambda: given)


def test_exception_in_a_function():
    with pytest.raises(UsageError, match=r"env\.f\(0\) raised ZeroDivisionError") as raised:
        explore_and_replay(forwarding("i32"), args=[0], functions={("env", "f"): lambda n: 1 // n})
    assert isinstance(raised.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize("snapshots", ["always", "never"])
def test_symbolic_arguments_are_enumerated(snapshots):
    text = f"""(module {imports("env", square="i32 -> i32")}
      (func (export "f") (param i32) (result i32)
        (i32.div_u (i32.const 90)
          (i32.sub (call $square (i32.and (local.get 0) (i32.const 3))) (i32.const 1)))))"""
    functions = {("env", "square"): lambda n: n * n}
    report, tests = explore_and_replay(text, functions=functions, snapshots=snapshots)
    assert results_of(tests) == [(0,), (11,), (30,)]
    assert [(f.kind, f.inputs[0].value & 3) for f in report.findings] == [("divide-by-zero", 1)]


def test_each_path_calls_again():
    text = f"""(module {imports("env", tick="-> i32")}
      (func (export "f") (param i32) (result i32) call $tick (if (local.get 0) (then nop))))"""
    functions = {("env", "tick"): itertools.count().__next__}
    _, tests = explore_and_replay(text, functions=functions, snapshots="always")
    assert results_of(tests) == [(0,), (1,)]


def test_a_function_takes_the_place_of_a_harness_import():
    text = f"""(module {imports("owi", i32_symbol="-> i32", assert_="i32")}
      (func (export "f") (result i32) (call $assert (i32.const 0)) call $i32_symbol))"""
    functions = {("owi", "i32_symbol"): lambda: 6, ("owi", "assert"): lambda condition: None}
    assert results_of(explore_and_replay(text, functions=functions)[1]) == [(6,)]


UPPER = f"""(module {imports("env", upper="i32 i32")} (memory 1) (data (i32.const 8) "abc")
  (func (export "f") (param i32 i32) (result i32)
    (i32.store8 (i32.const 11) (i32.add (i32.and (local.get 1) (i32.const 1)) (i32.const 100)))
    (call $upper (local.get 0) (i32.const 4)) (i32.load (i32.const 8))))"""


def upper(address, length, *, memory):
    memory.write(address, memory.read(address, length).upper())


def test_memory():
    _, tests = explore_and_replay(UPPER, args=[8, None], functions={("env", "upper"): upper})
    assert results_of(tests) == [(int.from_bytes(text, "little"),) for text in (b"ABCD", b"ABCE")]


def test_an_access_out_of_bounds_is_the_fault_of_the_program():
    report, _ = explore_and_replay(UPPER, args=[-2, 0], functions={("env", "upper"): upper})
    assert [finding.kind for finding in report.findings] == ["memory-out-of-bounds"]


def test_replay_without_the_answers():
    replayed = replay(forwarding("-> i32"), functions={("env", "f"): lambda: 1})
    assert (replayed.outcome.kind, "env.f" in replayed.message) == ("incomplete", True)
