"""Merged branches stand for exactly the inputs and the outcomes of the paths that they replace."""

from functools import partial

import pytest

import wasmtrail
from tests.c_programs import line_with, needs_zig
from tests.engine.generators.programs import SEEDS, generate
from tests.engine.oracle import brute_force
from tests.engine.test_random_programs import checked_tree
from tests.engine.trees import assert_partition, by_turns, plainly, with_interruptions
from tests.engine.writing import below, module
from tests.support import explore, run_command

WAYS = [
    partial(plainly, snapshots="never", search="bfs"),
    partial(plainly, snapshots="always", optimise_at_once=True),
    partial(by_turns, snapshots="always", search="random"),
    partial(with_interruptions, snapshots="always"),
]


def failures(paths):
    return {(path.kind, path.stack) for path in paths if path.kind != "return"}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_program_fails_in_the_same_places(seed):
    program = generate(seed)
    expected = brute_force(*program)
    tree = checked_tree(partial(plainly, snapshots="always", merge=True), program, expected)
    assert checked_tree(partial(WAYS[seed % len(WAYS)], merge=True), program, expected) == tree
    assert failures(tree.values()) == failures(plainly(program.text, ())[1])


def bit(position):
    return f"(i32.and (local.get $x) (i32.shl (i32.const 1) {position}))"


ADD = "(local.set $sum (i32.add (local.get $sum) {}))"
I = "(local.get $i)"  # noqa: E741
# What a loop does for each set bit of the input, and how many paths that makes.
ARMS = {
    "local": (ADD.format(I), 1),
    "global": (f"(global.set $g (i32.xor (global.get $g) {I}))", 1),
    "memory": (f"(i32.store16 {I} (i32.sub (i32.load (i32.const 1)) {I}))", 1),
    "call": (ADD.format(f"(call $odd (i32.add (local.get $x) {I}))"), 1),
    "nested": (f"(if (i32.gt_u (local.get $sum) (i32.const 6)) (then {ADD.format(I)}))", 1),
    "trap": (ADD.format("(i32.div_u (i32.const 9) (i32.sub (local.get $x) (i32.const 64)))"), 2),
    "dead end": (
        f"(if (i32.eq (local.get $x) (i32.const 32)) (then unreachable)) {ADD.format(I)}",
        2,
    ),
    "growth": ("(drop (memory.grow (i32.const 1)))", 128),
}
FIELDS = """(memory 1) (global $g (mut i32) (i32.const 0))
    (func $odd (param i32) (result i32) (if (result i32) (i32.and (local.get 0) (i32.const 1))
        (then (i32.const 3)) (else (local.get 0))))"""


@pytest.mark.parametrize("name", ARMS)
def test_the_rounds_of_a_loop_are_joined_unless_they_cannot_be(name):
    arm, count = ARMS[name]
    body = f"""(local $i i32) (local $sum i32) {below(128)}
        (loop $round (if {bit(I)} (then {arm}))
            (br_if $round (i32.lt_u (local.tee $i (i32.add {I} (i32.const 1))) (i32.const 7))))
        (local.get $sum) (global.get $g) (i64.load (i32.const 0)) (memory.size)"""
    text = module(body, FIELDS, "(param $x i32) (result i32 i32 i64 i32)")
    inputs = [(x,) for x in range(128)]
    paths = plainly(text, inputs, merge=True)[1]
    assert_partition(paths, brute_force(text, inputs))
    assert len(paths) == count


LETTERS = """#include <assert.h>
#include <klee/klee.h>
int main(void) {
  unsigned char text[64];
  int upper = 0, other = 0;
  klee_make_symbolic(text, sizeof text, "text");
  OPEN;
  for (int i = 0; i < 64; i++) {
    if (text[i] >= 'A' && text[i] <= 'Z') upper++;
    else other++;
  }
  CLOSE;
  assert(CLAIM);
}
"""


def letters(tmp_path, claim, *, has_region=False):
    source = tmp_path / "letters.c"
    calls = ("klee_open_merge()", "klee_close_merge()") if has_region else ("", "")
    source.write_text(
        LETTERS.replace("OPEN", calls[0]).replace("CLOSE", calls[1]).replace("CLAIM", claim)
    )
    return source


@needs_zig
@pytest.mark.parametrize("has_region", [False, True])
@pytest.mark.parametrize("claim", ["upper <= 64 && other <= 64", "upper + other == 64"])
def test_sixty_four_tests_are_one_path(tmp_path, claim, has_region):
    report, _ = explore(letters(tmp_path, claim, has_region=has_region), merge=not has_region)
    assert (report.verdict, report.paths) == ("safe", 1)


@needs_zig
def test_the_one_count_that_fails_is_found(tmp_path):
    report, _ = explore(letters(tmp_path, "upper != 61"), merge=True, fuzz="off")
    (finding,) = report.findings
    assert report.complete
    assert sum(chr(byte).isupper() and byte < 128 for byte in finding.inputs[0].data) == 61


@needs_zig
def test_the_hint_names_the_line_and_the_option(tmp_path):
    source = letters(tmp_path, "1")
    shown = run_command("explore", source, "--max-paths", 200, "--jobs", 1).stdout
    assert (
        f"try --merge, which joins the arms of the branch on line {line_with(source, 'upper++')}"
        in shown
    )


def test_a_stored_search_goes_on_merging(tmp_path):
    tests = "".join(
        f"(if {bit(f'(i32.const {at})')} (then {ADD.format('(i32.const 1)')}))" for at in range(20)
    )
    split = "(if (i32.lt_s (local.get $x) (i32.const 0)) (then (drop (memory.grow (i32.const 1)))))"
    text = module(f"(local $sum i32) {tests} {split} (local.get $sum)", "(memory 1)")
    assert not explore(text, merge=True, max_paths=1, out=tmp_path / "out")[0].complete
    report = wasmtrail.explore(resume=tmp_path / "out", jobs=1)
    assert (report.verdict, report.paths) == ("safe", 2)
    with pytest.raises(wasmtrail.UsageError, match="does not merge"):
        explore(text, merge=True, engine="interpreter")
