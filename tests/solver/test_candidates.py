"""The layers that try candidates, and those that keep long paths cheap, against brute force."""

import itertools
import random

import pytest

from tests.solver.terms import ROUNDS, Builder, Run, random_comparison, random_term
from wasmtrail.runtime import Answer, Backtracking, Evaluator, Op, Terms
from wasmtrail.solver import Solver

SAT, UNSAT = Answer.SATISFIABLE, Answer.UNSATISFIABLE


def solutions(terms, conditions, domains):
    """`domains` gives the values of each variable."""
    evaluator = Evaluator(terms)
    for values in itertools.product(*domains.values()):
        evaluator.use(dict(zip(domains, values, strict=True)))
        if evaluator.all_hold(conditions):
            yield values


def backtrack(terms, conditions, variables):
    search = Backtracking(terms)
    assert search.begin(conditions)
    while (answer := search.advance(1000)) is Answer.UNKNOWN:
        assert not search.has_given_up
    return tuple(map(search.value, variables)) if answer is SAT else None


def near(b, variable, first, count):
    """The condition that leaves a variable these values, and the values."""
    width = b.width(variable)
    values = [(first + step) % (1 << width) for step in range(count)]
    return b.lt_u(b.sub(variable, [first]), [count]), values


@pytest.mark.parametrize(
    ("widths", "count"), [([3, 3, 4], 7), ([8, 32], 30), ([64], 700), ([16, 32, 64], 9)]
)
def test_backtracking_finds_a_solution_exactly_if_there_is_one(widths, count):
    seen = set()
    for seed in range(60 * ROUNDS):
        rng, terms = random.Random(seed), Terms()
        b = Builder(terms)
        inputs = [terms.variable(at, width) for at, width in enumerate(widths)]
        bounds = [near(b, x, rng.choice([0, -3, 250, 2**31 - 2]), count) for x in inputs]
        conditions = [condition for condition, _ in bounds]
        conditions += [random_term(rng, b, inputs, 1, 3) for _ in range(3)]
        domains = {x: values for x, (_, values) in zip(inputs, bounds, strict=True)}
        expected = set(solutions(terms, conditions, domains))
        found = backtrack(terms, conditions, inputs)
        assert found in expected if expected else found is None, seed
        seen.add(bool(expected))
    assert seen == {True, False}


def test_jumping_back_skips_no_solution():
    """Sparse puzzles near the edge of solvability, where most dead ends have distant causes."""
    seen, count, size = set(), 8, 3
    for seed in range(150 * ROUNDS):
        rng, terms = random.Random(seed), Terms()
        b, inputs = Builder(terms), [terms.variable(at, 32) for at in range(count)]
        conditions = [b.lt_u(x, [size]) for x in inputs]
        left = list(itertools.product(range(size), repeat=count))
        while len(left) > seed % 2 * 3:
            (i, j, k), n = rng.sample(range(count), 3), rng.randrange(size)
            x, y, z = inputs[i], inputs[j], inputs[k]
            if rng.random() < 0.75:
                conditions.append(b.ne(b.add(x, b.mul(y, [size])), [n * (size + 1) + i % 2]))
                left = [v for v in left if v[i] + v[j] * size != n * (size + 1) + i % 2]
            else:
                conditions.append(b.lt_u(b.add(b.add(x, y), z), [n + 4]))
                left = [v for v in left if v[i] + v[j] + v[k] < n + 4]
            if len(conditions) > 120:
                break
        found = backtrack(terms, conditions, inputs)
        assert found in left if left else found is None, seed
        seen.add(bool(left))
    assert seen == {True, False}


@pytest.mark.parametrize(("size", "is_solvable"), [(3, False), (8, True), (30, True)])
def test_queens_are_placed(size, is_solvable):
    terms = Terms()
    b, rows = Builder(terms), [terms.variable(column, 32) for column in range(size)]
    conditions = [b.lt_u(row, [size]) for row in rows]
    for (i, x), (j, y) in itertools.combinations(enumerate(rows), 2):
        conditions += [b.ne(b.sub(x, y), [distance]) for distance in (0, j - i, i - j)]
    found = backtrack(terms, conditions, rows)
    assert (found is not None) == is_solvable
    for slope in (-1, 0, 1) if found else ():
        assert len({row + slope * column for column, row in enumerate(found)}) == size


@pytest.mark.parametrize(
    ("width", "number", "spellings"),
    [(32, 5, {5, 2**32 + 5, 2**33 + 5}), (64, 9876543210, {9876543210}), (64, 10**10, set())],
)
def test_ten_digits_are_settled_from_the_first(width, number, spellings):
    terms = Terms()
    b, digits = Builder(terms), [terms.variable(at, 8) for at in range(10)]
    value = b.k(width, 0)
    for digit in digits:
        value = b.add(b.mul(value, [10]), b.sub(b.zext(digit, width), [48]))
    conditions = [b.lt_u(b.sub(digit, [48]), [10]) for digit in digits]
    search = Backtracking(terms)
    search.begin([*conditions, b.eq(value, [number])])
    assert search.advance(100_000) is (SAT if spellings else UNSAT)
    assert not spellings or int(bytes(map(search.value, digits))) in spellings


def test_the_table_answers_every_query_of_a_deep_computation():
    seen = set()
    for seed in range(10 * ROUNDS):
        rng, run = random.Random(seed), Run([8, 32], [50, 7], ["table"])
        b, inputs = run.build, run.inputs
        bounds = [near(b, inputs[0], 48, 10), near(b, inputs[1], -5, 20)]
        for condition, _ in bounds:
            run.follow(condition)
        domains = {x: values for x, (_, values) in zip(inputs, bounds, strict=True)}
        value, forks = b.zext(inputs[0]), []
        for _ in range(12):
            for _ in range(8):
                step = b.add(b.mul(value, [rng.randrange(3, 99, 2)]), inputs[1])
                value = b.xor(step, b.shr_u(value, [rng.randrange(1, 9)]))
            forks.append(run.follow(b.lt_u(b.and_(value, [255]), [rng.choice([3, 40, 128])])))
        for depth, (goal, branch) in enumerate(forks, start=2):
            expected = set(solutions(run.terms, [*run.path[:depth], goal], domains))
            assert tuple(branch.assignment) in expected if expected else branch is None
            seen.add(bool(expected))
    assert seen == {True, False}


def test_a_lookup_means_the_same_to_the_evaluator_and_to_the_solver():
    rng, terms = random.Random(0), Terms()
    b, x = Builder(terms), terms.variable(0, 9)
    entries = [rng.randrange(600) for _ in range(512)]
    entry, solver = terms.lookup(16, x, entries), Solver(terms, shortcuts=False)
    for wanted in range(20):
        conditions = [b.eq(entry, [wanted])]
        indices = {(index,) for index, each in enumerate(entries) if each == wanted}
        assert set(solutions(terms, conditions, {x: range(512)})) == indices
        assignment = solver.solve(conditions, 60)
        assert (assignment[x],) in indices if indices else assignment is UNSAT


def chain(b, x, at, _):
    return b.lt_s(x[at - 1], x[at])


def star(b, x, at, _):
    return b.lt_s(x[0], x[at])


def random_links(b, x, at, rng):
    return random_comparison(rng, b, [x[at], x[rng.randrange(at)]])


@pytest.mark.parametrize("link", [chain, star, random_links])
def test_the_newest_input_of_a_long_path_is_changed_alone(link):
    rng, count = random.Random(0), 700
    run = Run([32] * count, [rng.getrandbits(20) for _ in range(count)])
    b, x = run.build, run.inputs
    for at in range(1, 300):  # From here on every slice is too long for a brief look.
        run.follow(b.ne(x[0], b.add(x[at], [2**30])))
    evaluator = Evaluator(run.terms)
    for at in range(300, count):
        run.follow(b.ne(x[at], x[at - 1]))
        goal, branch = run.follow(link(b, x, at, rng))
        if branch and branch.solved:
            evaluator.use(dict(zip(x, branch.assignment, strict=True)))
            assert evaluator.all_hold([*run.path[:-1], goal])
    assert dict(run.machine.solver.shortcut_answers())["neighbours"] > 400


@pytest.mark.parametrize(("least", "expected"), [(200, SAT), (201, UNSAT)])
def test_a_condition_on_many_inputs_still_binds_each_of_them(least, expected):
    run = Run([8] * 300)
    b, x = run.build, run.inputs
    total = b.k(32, 0)
    for each in x:
        total = b.or_(total, b.zext(each))
    run.follow(b.le_u(total, [200]))
    _, branch = run.follow(b.le_u(b.k(8, least), x[17]))
    assert not branch.solved
    answer = Solver(run.terms).solve(run.machine.solver.constraints(branch), 60)
    assert (SAT if isinstance(answer, dict) else answer) is expected


def test_a_term_is_a_number_only_on_the_path_that_leaves_it_one_value():
    run = Run([32], [7])
    b, (x,), terms = run.build, run.inputs, run.terms
    square = [Op.MUL, 32, terms.value_of(x), terms.value_of(x)]
    run.follow(b.lt_u(x, [8]))
    _, other_side = run.follow(b.lt_u(x, [7]))
    assert (terms.apply(*square).term, terms.apply(*square).bits) == (0, 49)
    run.machine.exploration.start(other_side)
    assert terms.apply(*square).term
