"""What snapshots keep, what they cost, and when they are not used."""

from contextlib import closing
from itertools import count

import pytest

from tests.engine.oracle import brute_force
from tests.engine.trees import (
    RecordingSearch,
    assert_partition,
    by_turns,
    plainly,
    with_eviction,
    with_interruptions,
)
from tests.engine.writing import explore_fully, module, outcomes
from tests.support import explore

MODES = ("always", "auto", "never")


def on_bit(bit, then="nop", otherwise="nop"):
    return f"(if (i32.and (local.get $x) (i32.const {1 << bit})) (then {then}) (else {otherwise}))"


def test_always_executes_each_node_of_the_tree_once():
    prefix, forks, then, otherwise, suffix, test = 100, 5, 7, 3, 20, 4
    fork = [on_bit(bit, "nop " * then, "nop " * otherwise) for bit in range(forks)]
    text = module(" ".join(["nop"] * prefix + fork + ["nop"] * suffix), type="(param $x i32)")
    leaves = 2**forks
    over_the_tree = prefix + (leaves - 1) * (test + then + otherwise) + leaves * suffix
    over_the_paths = leaves * (prefix + forks * test + suffix) + leaves // 2 * forks * (
        then + otherwise
    )

    always = explore_fully(text, snapshots="always")[0].stats
    assert always.instructions == over_the_tree
    assert (always.restarts, always.snapshots.resumed) == (1, leaves - 1)
    for options in ({"snapshots": "never"}, {"engine": "interpreter"}):
        stats = explore_fully(text, **options)[0].stats
        assert (stats.instructions, stats.restarts, stats.snapshots.taken) == (
            over_the_paths,
            leaves,
            0,
        )


def test_always_executes_loops_and_callers_once():
    rounds, suffix = 1000, 9
    fields = f"(func $forks (param $x i32) {on_bit(0, '', '')} {on_bit(1, '', '')})"
    body = f"""(local $i i32) (local.set $i (i32.const {rounds}))
        (loop (br_if 0 (local.tee $i (i32.sub (local.get $i) (i32.const 1)))))
        (call $forks (local.get $x)) {"nop " * suffix}"""
    report, _ = explore_fully(module(body, fields, "(param $x i32)"), snapshots="always")
    assert report.stats.instructions == 3 + 5 * rounds + 2 + 3 * 4 + 4 * suffix


STATE = """(memory 1) (memory $other 1) (table 1 funcref) (global $g (mut i32) (i32.const 0))
    (global $v (mut v128) (v128.const i64x2 0 0)) (data $bytes "a") (elem $refs func $input)"""
FROM_ZERO_ONE = "(i32.const 0) (i32.const 0) (i32.const 1)"
# A change, a look at it, and the outcomes without and with it.
CHANGES = {
    "global": ("(global.set $g (i32.const 5))", "(global.get $g)", 0, 5),
    "vector": (
        "(global.set $v (v128.const i32x4 0 0 0 5))",
        "(i32x4.extract_lane 3 (global.get $v))",
        0,
        5,
    ),
    "memory": (
        "(i32.store $other (i32.const 9) (i32.const 5))",
        "(i32.load $other (i32.const 9))",
        0,
        5,
    ),
    "memory size": ("(drop (memory.grow (i32.const 2)))", "(memory.size)", 1, 3),
    "table": (
        "(table.set (i32.const 0) (ref.func $input))",
        "(ref.is_null (table.get (i32.const 0)))",
        1,
        0,
    ),
    "table size": ("(drop (table.grow (ref.null func) (i32.const 2)))", "(table.size)", 1, 3),
    "data": (
        "(data.drop $bytes)",
        f"(memory.init $bytes {FROM_ZERO_ONE}) (i32.const 0)",
        0,
        "memory-out-of-bounds",
    ),
    "elements": (
        "(elem.drop $refs)",
        f"(table.init $refs {FROM_ZERO_ONE}) (i32.const 0)",
        0,
        "table-out-of-bounds",
    ),
}


@pytest.mark.parametrize("name", CHANGES)
@pytest.mark.parametrize("search", ["dfs", "bfs"])
@pytest.mark.parametrize("side", ["then", "otherwise"])
def test_a_change_of_state_stays_on_its_side_of_a_branch(name, search, side):
    change, look, without, changed = CHANGES[name]
    body = f"{on_bit(0)} {on_bit(1, **{side: change})} {on_bit(2)} {look}"
    found = outcomes(module(body, STATE), snapshots="always", search=search)
    assert found == {without: 4, changed: 4}


# Each frame has a local and an operand that it needs once its callee has returned.
RECURSION = module(
    "(call $descend (i32.const 300) (i32.and (local.get $x) (i32.const 63)))",
    """(func $descend (param $n i32) (param $x i32) (result i32) (local $kept i32)
      (if (i32.eqz (local.get $n)) (then (return (i32.const 1))))
      (local.set $kept (i32.mul (local.get $n) (local.get $n)))
      (if (i32.eqz (i32.rem_u (local.get $n) (i32.const 100))) (then
        (if (i32.and (local.get $x)
            (i32.shl (i32.const 1) (i32.div_u (local.get $n) (i32.const 100))))
          (then (local.set $kept (local.get $x))))))
      (i32.add (local.get $n) (i32.const 7))
      (call $descend (i32.sub (local.get $n) (i32.const 1)) (local.get $x))
      (local.set $kept (i32.add (i32.mul (i32.const 3) (i32.xor)) (local.get $kept)))
      (if (i32.eq (local.get $n) (i32.const 1)) (then
        (if (i32.and (local.get $x) (i32.const 1)) (then (return (local.get $x))))))
      (if (i32.eq (local.get $n) (i32.const 150)) (then
        (if (i32.and (local.get $x) (i32.const 16)) (then (return (i32.eqz (local.get $kept)))))))
      (local.get $kept))""",
)


@pytest.mark.parametrize(
    ("way", "settings"),
    [
        *((plainly, {"snapshots": mode, "search": "random"}) for mode in MODES),
        (plainly, {"snapshots": "always", "search": "bfs", "optimise_at_once": True}),
        (with_eviction, {"search": "bfs"}),
        (with_interruptions, {"snapshots": "always"}),
        (by_turns, {"snapshots": "always", "search": "dfs"}),
        (by_turns, {"snapshots": "always", "search": "bfs", "remembers": True}),
        (by_turns, {"snapshots": "always", "search": "random", "solver_shortcuts": False}),
    ],
)
def test_branches_deep_in_recursion_keep_every_callers_frame(way, settings):
    inputs = [(x,) for x in range(64)]
    _, paths = way(RECURSION, inputs, **settings)
    assert len(paths) == 2**5
    assert_partition(paths, brute_force(RECURSION, inputs))


def scattered_writes(pages):
    """Touches every 64 KiB, and then writes a few bytes between branches."""
    forks = (
        f"(i32.store (i32.const {300 * bit}) (local.get $x)) {on_bit(bit)}" for bit in range(6)
    )
    body = f"""(local $at i32) (local.set $at (i32.const {pages << 16}))
        (loop (i32.store (local.tee $at (i32.sub (local.get $at) (i32.const 65536))) (i32.const 1))
          (br_if 0 (local.get $at)))
        {on_bit(6)} {" ".join(forks)}"""
    return module(body, f"(memory {pages})", "(param $x i32)")


def snapshot_bytes_after_each_step(text, budget=1 << 30):
    """The sizes beyond those at the start, each with the count of snapshots taken by then."""
    with closing(RecordingSearch(text, snapshots="always", search="bfs")) as search:
        machine, sizes = search.explorer.machine, []
        at_start = machine.state.saved_bytes
        search.explorer.limit_snapshots(budget)
        search.plant([])
        while search:
            search.step()
            sizes.append(machine.state.saved_bytes - at_start)
        return sizes, machine.snapshots.evicted, len(search.tests)


def test_a_snapshot_costs_what_changed_whatever_the_size_of_memory():
    def growth(pages):
        sizes, *_ = snapshot_bytes_after_each_step(scattered_writes(pages))
        return max(sizes) - next(filter(None, sizes))

    assert 0 < growth(4096) < 1.5 * growth(1)


def test_untouched_memory_costs_a_snapshot_nothing():
    body = " ".join(
        f"(i32.store (i32.const 0) (i32.const {bit})) {on_bit(bit)}" for bit in range(4)
    )
    small, large = (
        max(snapshot_bytes_after_each_step(module(body, f"(memory {pages})", "(param $x i32)"))[0])
        for pages in (1, 4096)
    )
    assert 0 < small == large


def test_snapshots_are_freed_when_used():
    sizes, evicted, _ = snapshot_bytes_after_each_step(scattered_writes(1))
    assert not evicted and sizes[-1] < max(sizes) / 4


def test_eviction_keeps_to_the_budget_and_loses_no_path():
    unlimited, _, _ = snapshot_bytes_after_each_step(scattered_writes(1))
    sizes, evicted, paths = snapshot_bytes_after_each_step(scattered_writes(1), max(unlimited) // 3)
    assert evicted and max(sizes) < max(unlimited) / 2 and paths == 2**7


EXTERNAL = '(import "test" "ask" (func $ask (result i32)))'


@pytest.mark.parametrize("mode", MODES)
def test_a_prefix_that_called_an_external_function_is_executed_again(mode):
    calls = count(1)
    text = module(f"{on_bit(0)} (call $ask) {on_bit(1)} {on_bit(2)}", EXTERNAL)
    found = outcomes(text, snapshots=mode, functions={("test", "ask"): lambda: next(calls)})
    assert found == dict.fromkeys(range(1, 9), 1)


def test_an_external_function_that_changes_the_path_makes_the_verdict_incomplete(engine):
    calls = count(1)
    body = "(if (i32.eq (local.get $x) (call $ask)) (then nop)) (i32.const 0)"
    functions = {("test", "ask"): lambda: next(calls)}
    report, _ = explore(module(body, EXTERNAL), engine=engine, functions=functions)
    assert [gap.reason for gap in report.incomplete] == ["host-function"]


@pytest.mark.parametrize("mode", ["always", "auto"])
def test_a_run_put_aside_after_a_host_call_keeps_its_result(mode):
    rounds = 600  # Enough branches for the run to be put aside.
    body = f"""(local $i i32)
        (loop
          (if (i32.eq (call $input) (i32.const 5)) (then (return (call $same (local.get $i)))))
          (local.set $i (i32.add (local.get $i) (i32.const 1)))
          (br_if 0 (i32.lt_u (local.get $i) (i32.const {rounds}))))
        (local.get $i)"""
    text = module(body, "(func $same (param i32) (result i32) (local.get 0))", "(result i32)")
    assert outcomes(text, snapshots=mode) == dict.fromkeys(range(rounds + 1), 1)
