"""Random programs, explored in every way there is, against brute force in Wasmtime."""

from functools import partial

import pytest
import wasmtime

from tests.engine.fuzzed import fuzzed_outcomes
from tests.engine.generators.programs import SEEDS, Plan, generate
from tests.engine.oracle import REJECTED, brute_force
from tests.engine.trees import (
    assert_partition,
    by_turns,
    in_small_regions,
    plainly,
    soon_optimised,
    with_eviction,
    with_interruptions,
    without_x86,
)
from tests.support import explore
from wasmtrail.frontend.binary.legacy import translate

REFERENCE = partial(plainly, engine="interpreter")
COMPILED = partial(plainly, snapshots="always")
VARIANTS = {
    "auto, depth first": partial(plainly, snapshots="auto", search="dfs"),
    "never, breadth first": partial(plainly, snapshots="never", search="bfs"),
    "optimised": partial(plainly, snapshots="always", search="random", optimise_at_once=True),
    "no shortcuts": partial(plainly, snapshots="always", solver_shortcuts=False),
    "eviction": partial(with_eviction, search="bfs"),
    "portable": partial(by_turns, snapshots="always", search="random"),
    "interrupted": partial(with_interruptions, snapshots="always"),
    "z3": partial(plainly, solver="z3", solver_shortcuts=False),
    "portable, unsolved": partial(by_turns, remembers=True, solver_shortcuts=False),
    "optimised, interrupted": partial(
        in_small_regions, partial(with_interruptions, snapshots="always")
    ),
    "portable, interpreter": partial(by_turns, engine="interpreter", search="dfs"),
    "soon optimised": partial(soon_optimised, partial(with_eviction, search="random", seed=1)),
    "random order": partial(plainly, snapshots="always", search="random"),
}
_VARIANTS_PER_SEED = 2


def inputs_of(test):
    first, *others = test.inputs
    numbers = list(first.data) if first.type == "bytes" else [first.value]
    return tuple([*numbers, *(each.value for each in others), 0][:3])


def assert_tests_hold(tests, program):
    expected = brute_force(program.text, map(inputs_of, tests))
    for test in tests:
        values = tuple(int(value.hex, 16) for value in test.outcome.values)
        assert (test.outcome.kind, values) == expected[inputs_of(test)]


def checked_tree(way, program, expected):
    """The paths by their digests."""
    tests, paths = way(*program)
    assert_partition(paths, expected)
    assert_tests_hold(tests, program)
    tree = {test.path: path for test, path in zip(tests, paths, strict=True)}
    assert len(tree) == len(paths)
    return tree


def variants_for(seed):
    """They take turns, and meet each other in different pairs."""
    names = list(VARIANTS)
    first = seed * _VARIANTS_PER_SEED + seed // len(names)
    return [names[(first + at) % len(names)] for at in range(_VARIANTS_PER_SEED)]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_way_of_exploring_finds_the_tree_that_brute_force_implies(seed, record_property):
    program = generate(seed)
    expected = brute_force(*program)
    tree = checked_tree(REFERENCE, program, expected)
    assert checked_tree(COMPILED, program, expected) == tree
    for name in variants_for(seed):
        assert checked_tree(VARIANTS[name], program, expected) == tree, name
    record_property("random programs", 1)
    record_property("random programs, paths", len(tree))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_fuzzer_ends_each_input_as_brute_force_does(seed):
    """In coverage code, or for every fourth program in baseline code that counts."""
    program = generate(seed)
    expected = brute_force(*program)
    wanted = [each for each, outcome in expected.items() if outcome != REJECTED]

    def run(text, inputs):
        return list(fuzzed_outcomes(text, inputs, wanted))

    outcomes = without_x86(run, *program) if seed % 4 == 3 else run(*program)
    assert outcomes
    assert [(each, got) for each, got in outcomes if got != expected[each]] == []


@pytest.mark.parametrize("seed", SEEDS[::6])
def test_the_report_has_one_confirmed_finding_for_each_kind_and_place(seed):
    program = generate(seed)
    expected = brute_force(*program)
    paths = checked_tree(COMPILED, program, expected).values()
    places = {(path.kind, path.stack[0].offset) for path in paths if path.kind != "return"}

    report, tests = explore(program.text)

    assert report.complete and report.paths == len(paths)
    assert sorted((each.kind, each.place.offset) for each in report.findings) == sorted(places)
    assert all(each.confirmed_by == "wasmtime" for each in report.findings)
    assert_tests_hold(tests, program)


@pytest.mark.parametrize(
    "seed", [seed for seed in SEEDS if "exceptions" in Plan(seed, True).features][::2]
)
def test_legacy_exceptions_act_as_their_standard_form_does(seed):
    """Both in the engine, and in the translation that Wasmtime is given."""
    program, legacy = generate(seed), generate(seed, legacy=True)
    expected = brute_force(*program)
    translated = translate(bytes(wasmtime.wat2wasm(legacy.text))).binary
    assert brute_force(translated, program.inputs) == expected
    tests, paths = (COMPILED if seed % 2 else REFERENCE)(*legacy)
    assert_partition(paths, expected)
    assert_tests_hold(tests, program)
