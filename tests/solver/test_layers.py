"""The runtime's shortcuts, against the bare solver and on the fragments that they must decide."""

import itertools
import math
import random

import pytest

from tests.solver.terms import (
    FLOAT_COMPARISONS,
    ROUNDS,
    Run,
    float_bits,
    random_comparison,
    random_constant,
    random_term,
)
from wasmtrail.runtime import Answer, Branch, Evaluator, Machine, Op
from wasmtrail.solver import Solver

LAYERS = [name for name, _ in Machine().solver.shortcut_answers()]

SAT, UNSAT = Answer.SATISFIABLE, Answer.UNSATISFIABLE


def conjunctions(rng, b, inputs):
    return random_comparison(rng, b, inputs)


def formulas(rng, b, inputs):
    condition = random_comparison(rng, b, inputs)
    while rng.random() < 0.5:
        other = random_comparison(rng, b, inputs)
        condition = rng.choice([b.and_, b.or_, b.or_, b.xor])(condition, other)
    return condition


def choices(rng, b, inputs):
    def operand(x):
        if rng.random() < 0.5:
            return x
        return b.select(random_comparison(rng, b, inputs), x, rng.choice(inputs))

    return random_comparison(rng, b, inputs, operand)


def offsets(rng, b, inputs):
    def operand(x):
        return b.add(x, [rng.choice([0, random_constant(rng, b.width(x))])])

    return random_comparison(rng, b, inputs, operand)


def single_bytes(rng, b, inputs):
    return random_term(rng, b, [rng.choice(inputs)], 1, 4)


def words(rng, b, inputs):
    first, second = b.concat(*inputs[:2]), b.concat(*inputs[2:])
    return random_comparison(rng, b, [*inputs, first, second, b.zext(inputs[0], 16)])


def sums(rng, b, inputs):
    width = b.width(inputs[0])

    def operand(x):
        k = [rng.choice([1, 2, 3, 7, 10, -1, -4, random_constant(rng, width)])]
        y, count = rng.choice(inputs), [rng.randrange(width)]
        wide = rng.choice([b.zext, b.sext])(x, min(64, 2 * width))
        high = b.extract(b.mul(wide, k), b.width(wide) - width, width)
        steps = [x, b.add(x, y), b.sub(x, y), b.add(x, k), b.mul(x, k), b.and_(x, k), high]
        steps += [op(x, k) for op in (b.div_u, b.div_s, b.rem_u, b.rem_s)]
        steps += [op(x, count) for op in (b.shl, b.shr_u, b.shr_s)]
        term = rng.choice(steps)
        return operand(term) if rng.random() < 0.2 else term

    if rng.random() < 0.4:
        return random_comparison(rng, b, inputs)
    condition = random_comparison(rng, b, inputs, operand)
    if rng.random() < 0.2:
        other = random_comparison(rng, b, inputs, operand)
        return rng.choice([b.and_, b.or_, b.xor, b.eq])(condition, other)
    return condition


def low_bytes(rng, b, inputs):
    parts = [b.extract(x, rng.choice([0, 0, 1, 20]), 2) for x in inputs]
    return random_term(rng, b, rng.sample(parts, rng.randint(1, 2)), 1, 2)


def fields(rng, b, inputs):
    (x,) = inputs
    field = b.and_(b.shr_u(x, [rng.randrange(0, 32, 2)]), [rng.choice([1, 3, 5, 7])])
    if rng.random() < 0.5:
        field = b.and_(x, [rng.choice([1, 3, 6]) << rng.randrange(0, 30, 2)])
    return b.apply(rng.choice([Op.EQ, Op.NE, Op.LT_U]), field, [rng.choice([0, 0, 1, 2, 4])])


def anything(rng, b, inputs):
    return random_term(rng, b, inputs, 1, 3)


def floats(rng, b, inputs):
    def operand():
        constant = b.k(32, float_bits(rng.choice([0.0, -0.0, 1.5, -3.0, math.inf, math.nan]), 32))
        x = rng.choice(inputs)
        return rng.choice([x, x, constant, b.fadd(x, constant), b.xor(x, [1 << 31])])

    return b.apply(rng.choice(FLOAT_COMPARISONS), operand(), operand())


def float_orders(rng, b, inputs):
    width = b.width(inputs[0])
    numbers = [0.0, -0.0, 1.0, -math.inf, math.inf, math.nan]
    constants = [*(float_bits(number, width) for number in numbers), 1, 2, 1 << width - 1 | 1]
    operands = [rng.choice(inputs), rng.choice([*inputs, b.k(width, rng.choice(constants))])]
    return b.apply(rng.choice(FLOAT_COMPARISONS), *rng.sample(operands, 2))


def answers(generate, widths, seed, layers):
    """Follows random conditions. Yields each answer of the layers, once it has been checked."""
    rng = random.Random(f"{generate.__name__} {widths} {seed}")
    run = Run(widths, [random_constant(rng, width) for width in widths], layers)
    forks = [run.follow(generate(rng, run.build, run.inputs)) for _ in range(10)]
    bare, evaluator = Solver(run.terms, shortcuts=False), Evaluator(run.terms)
    for depth, (goal, branch) in enumerate(forks):
        conditions = [*run.path[:depth], goal]
        answer = run.answer(branch)
        if answer is UNSAT:
            assert bare.solve(conditions, 60) is UNSAT, (seed, depth)
        elif answer is SAT:
            evaluator.use(dict(zip(run.inputs, branch.assignment, strict=True)))
            assert evaluator.all_hold(conditions), (seed, depth)
        yield answer


@pytest.mark.parametrize("layers", [None, *([name] for name in LAYERS if name != "memo")], ids=str)
@pytest.mark.parametrize(
    ("generate", "widths"),
    [
        (conjunctions, [32, 32, 32]),
        (formulas, [2, 2, 2, 2]),
        (formulas, [64, 64, 32, 32]),
        (choices, [32, 32, 32]),
        (offsets, [32, 32, 8]),
        (single_bytes, [8, 8, 3]),
        (words, [8, 8, 8, 8]),
        (sums, [6, 6, 6]),
        (sums, [16, 16]),
        (low_bytes, [32, 32]),
        (fields, [32]),
        (anything, [16]),
        (anything, [4, 4, 3]),
        (anything, [8, 12]),
        (floats, [32, 32]),
    ],
)
def test_each_layer_agrees_with_the_bare_solver(generate, widths, layers):
    for seed in range(5 * ROUNDS):
        assert len(list(answers(generate, widths, seed, layers))) == 10


@pytest.mark.parametrize(
    ("layer", "generate", "widths"),
    [
        ("orders", conjunctions, [32] * 4),
        ("orders", conjunctions, [64] * 3),
        ("orders", conjunctions, [2] * 5),
        ("orders", formulas, [32] * 3),
        ("orders", choices, [32] * 3),
        ("orders", float_orders, [32] * 3),
        ("orders", float_orders, [64] * 2),
        ("backtracking", low_bytes, [32, 32]),
        ("backtracking", fields, [32]),
        ("enumeration", anything, [4, 4]),
        ("bytes", single_bytes, [8, 8, 5]),
        ("backtracking", anything, [3, 3, 3]),
    ],
)
def test_a_layer_is_complete_on_its_fragment(layer, generate, widths):
    seen = {each for seed in range(25) for each in answers(generate, widths, seed, [layer])}
    assert seen == {SAT, UNSAT}


@pytest.mark.parametrize(("less", "top"), [(Op.LT_U, 2**32 - 1), (Op.LT_S, 2**31 - 1)])
@pytest.mark.parametrize(("room", "expected"), [(4, SAT), (3, UNSAT)])
def test_a_chain_needs_room_below_the_end_of_the_range(less, top, room, expected):
    run = Run([32] * 4, [0, 1, 2, 3], ["orders"])
    b, x = run.build, run.inputs
    chain = [b.apply(less, low, high) for low, high in itertools.pairwise(x)]
    assert run.ask(*chain, b.apply(less, b.k(32, top - room), x[0])) is expected


@pytest.mark.parametrize(("room", "expected"), [(4, SAT), (3, UNSAT)])
def test_distinct_numbers_need_room(room, expected):
    run = Run([32] * 4, [10, 20, 30, 40], ["orders"])
    b, x = run.build, run.inputs
    distinct = [b.ne(*pair) for pair in itertools.combinations(x, 2)]
    assert run.ask(*distinct, b.all_of([b.lt_u(each, [room]) for each in x])) is expected


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        (lambda b, x, y, z: b.lt_s(b.sub(z, x), [2]), UNSAT),
        (lambda b, x, y, z: b.lt_s(b.sub(z, x), [3]), SAT),
        (lambda b, x, y, z: b.lt_u(b.add(x, y), x), UNSAT),
        (lambda b, x, y, z: b.xor(b.lt_s(b.add(x, z), x), b.lt_s(z, [0])), UNSAT),
        (lambda b, x, y, z: b.lt_s(z, b.shr_s(b.add(x, y), [1])), UNSAT),
        (lambda b, x, y, z: b.eq(b.add(b.mul(x, [6]), b.mul(y, [10])), [1001]), UNSAT),
        (lambda b, x, y, z: b.lt_s(b.mul(z, [4]), y), SAT),  # It overflows.
    ],
)
def test_sums_of_ordered_numbers(goal, expected):
    run = Run([32] * 3, [1, 5, 9], ["linear"])
    b, (x, y, z) = run.build, run.inputs
    path = [b.le_s(b.k(32, 0), x), b.lt_s(x, y), b.lt_s(y, z), b.lt_s(z, [2**30])]
    assert run.ask(*path, goal(b, x, y, z)) is expected


@pytest.mark.parametrize(
    "goes_on",
    [
        lambda b, n, i: b.lt_s(b.k(32, i), n),
        lambda b, n, i: b.ne(n, [i]),
        lambda b, n, i: b.ne(b.and_(n, [-4]), [4 * i]),
        lambda b, n, i: b.ne(b.shl(n, [3]), [-8 * i]),
        lambda b, n, i: b.lt_u(b.k(32, 10), b.add(n, [-i])),
    ],
)
def test_the_bounds_of_a_loop_merge_into_what_they_say(goes_on):
    run = Run([32], [5000], [])
    b, (n,) = run.build, run.inputs
    branches = [run.follow(goes_on(b, n, i))[1] for i in range(60)]
    bare = Solver(run.terms, shortcuts=False)
    for depth in (59, 30, 45, 3):
        *merged, _ = run.machine.solver.constraints(branches[depth])
        assert len(merged) <= 16
        differ = b.ne(b.all_of(merged), b.all_of(run.path[:depth]))
        assert bare.solve([differ], 60) is UNSAT


def test_a_hard_query_is_answered_from_memory_the_second_time():
    run = Run([6, 6])
    b, (x, y) = run.build, run.inputs
    _, branch = run.follow(b.eq(b.mul(b.zext(x), b.zext(y)), [1009]))  # A prime.
    for remembered in (0, 1):
        assert run.machine.solver.try_shortcuts(branch) is UNSAT
        assert dict(run.machine.solver.shortcut_answers())["memo"] == remembered


def test_chains_rule_out_only_what_cannot_hold():
    def between_variables(rng, b, inputs):
        relations = [Op.LT_S, Op.LE_S] * 3 + [Op.EQ, Op.LT_U, Op.LE_U]
        return b.apply(rng.choice(relations), *rng.sample(inputs, 2))

    seen = [
        each
        for seed in range(100 * ROUNDS)
        for each in answers(between_variables, [2] * 4, seed, ["chains"])
    ]
    assert seen.count(UNSAT) > 100


def test_sorting_has_one_path_for_each_weak_order():
    machine = Machine()
    machine.snapshots.set_origin()
    pending, paths = [Branch([], 0, 0)], 0
    while pending:
        branch = pending.pop()
        assert branch.solved
        machine.exploration.start(branch)
        keys = [machine.exploration.new_input(32) for _ in range(5)]
        for x, y in itertools.permutations(keys, 2):
            machine.exploration.decide(machine.terms.apply(Op.LT_S, 1, x, y))
        pending += machine.exploration.take_branches()
        paths += 1
    assert paths == 541  # The fifth Fubini number.


def decimal(b, digits):
    value = b.k(32, 0)
    for digit in digits:
        value = b.add(b.mul(value, [10]), b.sub(b.zext(digit), [48]))
    return value


def mixed(b, x):
    for factor in (0x85EBCA6B, 0xC2B2AE35):
        x = b.mul(b.xor(x, b.shr_u(x, [13])), [factor])
    return b.xor(x, b.shr_u(x, [16]))


def line(b, x):
    return b.fadd(b.fmul(x, [float_bits(1.5)]), [float_bits(2.0)])


@pytest.mark.parametrize(
    ("layer", "widths", "goal"),
    [
        ("inversion", [8] * 4, lambda b, *x: b.eq(b.concat(*x), [0x7F454C46])),
        ("inversion", [64], lambda b, x: b.eq(b.add(b.mul(x, [12345]), [7]), [2**63 + 2])),
        ("inversion", [32], lambda b, x: b.eq(b.mul(x, [12]), [8])),
        ("inversion", [32], lambda b, x: b.eq(mixed(b, x), [0xDEADBEEF])),
        ("inversion", [32], lambda b, x: b.eq(b.div_s(x, [7]), [-1000])),
        ("inversion", [32], lambda b, x: b.eq(b.rem_u(x, [1000]), [999])),
        ("inversion", [32], lambda b, x: b.eq(b.and_(b.shr_u(x, [5]), [0x71]), [0x51])),
        ("inversion", [32], lambda b, x: b.eq(b.popcnt(x), [17])),
        ("inversion", [32, 32], lambda b, x, y: b.eq(b.mul(x, y), [391])),
        ("bisection", [32], lambda b, x: b.eq(b.add(b.mul(x, x), x), [1234 * 1235])),
        ("bisection", [64], lambda b, x: b.feq(line(b, x), [float_bits(-7.75)])),
        ("bisection", [64], lambda b, x: b.feq(b.fsqrt(x), [float_bits(1234.5)])),
        ("bisection", [8] * 8, lambda b, *x: b.feq(line(b, b.concat(*x)), [float_bits(77.0)])),
    ],
)
def test_a_assignment_is_found_without_smt(layer, widths, goal):
    run = Run(widths, layers=[layer])
    assert run.ask(goal(run.build, *run.inputs)) is SAT


@pytest.mark.parametrize(("number", "expected"), [(31415926, SAT), (100_000_000, UNSAT)])
def test_a_number_is_spelled_in_digits(number, expected):
    run = Run([8] * 8, b"00000000")
    b, digits = run.build, run.inputs
    are_digits = [b.lt_u(b.sub(b.zext(digit), [48]), [10]) for digit in digits]
    assert run.ask(*are_digits, b.eq(decimal(b, digits), [number])) is expected


@pytest.mark.parametrize("layer", LAYERS)
def test_a_deep_term_does_not_overflow_the_stack(layer):
    run = Run([8, 32], layers=[layer])
    b, (byte, word) = run.build, run.inputs
    value, condition = b.zext(byte), b.eq(word, [1])
    for step in range(20_000):
        value = b.xor(b.mul(value, [3]), word)
        condition = b.and_(b.or_(condition, b.eq(word, [step + 2])), b.ne(word, [2**20 + step]))
    assert run.ask(b.and_(condition, b.ne(value, [0]))) is not UNSAT
