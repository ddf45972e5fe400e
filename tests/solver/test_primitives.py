"""Each primitive means the same to `fold`, to the evaluator and to each SMT solver."""

import itertools
import math
import random

import pytest

from tests.solver.terms import (
    ARITHMETIC,
    BACKENDS,
    COMPARISONS,
    COUNTS,
    FLOAT_COMPARISONS,
    ROUNDS,
    Builder,
    edges,
    float_bits,
)
from wasmtrail.runtime import Answer, Evaluator, Op, Terms, fold
from wasmtrail.solver import Solver

FLOAT_BINARY = [Op.FADD, Op.FSUB, Op.FMUL, Op.FDIV]
FLOAT_UNARY = [Op.FSQRT, Op.FCEIL, Op.FFLOOR, Op.FTRUNC, Op.FNEAREST]
WIDTHS, FLOATS = [1, 5, 8, 32, 64], [32, 64]
PAIRS = list(itertools.product(FLOATS, FLOATS))

# The width of the result, then those of the operands.
SHAPES = {
    **{op: [(w, w, w) for w in WIDTHS] for op in ARITHMETIC},
    **{op: [(w, w) for w in WIDTHS] for op in COUNTS},
    **{op: [(1, w, w) for w in WIDTHS] for op in COMPARISONS},
    Op.SELECT: [(1, 1, 1, 1), (8, 32, 8, 8), (64, 1, 64, 64)],
    Op.EXTRACT: [(1, 8), (8, 32), (32, 64)],
    Op.CONCAT: [(2, 1, 1), (24, 8, 16), (64, 32, 32)],
    **{op: [(32, 1), (32, 8), (64, 32), (8, 8)] for op in (Op.EXTEND_U, Op.EXTEND_S)},
    **{op: [(w, w, w) for w in FLOATS] for op in FLOAT_BINARY},
    **{op: [(w, w) for w in FLOATS] for op in FLOAT_UNARY},
    **{op: [(1, w, w) for w in FLOATS] for op in FLOAT_COMPARISONS},
    Op.FRESIZE: [(32, 64), (64, 32)],
    **dict.fromkeys((Op.FLOAT_TO_U, Op.FLOAT_TO_S, Op.FLOAT_FROM_U, Op.FLOAT_FROM_S), PAIRS),
}


def float_edges(width):
    numbers = [0.0, 0.5, 0.9, 1.0, 1.5, 2.5, 2.0**31, 2.0**32, 2.0**63, 2.0**64, math.inf]
    exact = [float_bits(number, width) for number in numbers]
    signalling, quiet = exact[-1] + 1, (1 << width - 1) - 1
    positive = [*exact, *(bits - 1 for bits in exact[6:]), exact[6] + 1, 1, signalling, quiet]
    return [bits | sign for bits in positive for sign in (0, 1 << width - 1)]


def operand_values(op, widths):
    if op in (Op.FLOAT_FROM_U, Op.FLOAT_FROM_S):
        # The last two round differently if they go by way of a double.
        ties = [2**24 + 1, 2**24 + 3, 2**53 + 1, 0x7FFFFF4000000001, 0x8000008000000001]
        return [(value % (1 << widths[0]),) for value in edges(widths[0]) + ties]
    values = float_edges if op.name.startswith("F") else edges
    return list(itertools.product(*map(values, widths)))


def test_every_primitive_has_shapes():
    assert set(Op) - set(SHAPES) == {Op.CONSTANT, Op.VARIABLE, Op.POINTER}


@pytest.fixture(scope="module", params=BACKENDS)
def solving(request):
    terms = Terms()
    solver = Solver(terms, request.param, shortcuts=False)
    yield Builder(terms, simplify=False), solver, 30 * ROUNDS
    solver.drop_caches()


@pytest.mark.parametrize("op", SHAPES, ids=lambda op: op.name)
def test_a_primitive_on_edge_values(solving, op):
    b, solver, most = solving
    evaluator, rng = Evaluator(b.terms), random.Random(op.name)
    for width, *widths in SHAPES[op]:
        inputs = [b.terms.variable(*each) for each in enumerate(widths)]
        cases, agreements = operand_values(op, widths), []
        for values in rng.sample(cases, min(len(cases), most)):
            low = [rng.randint(0, widths[0] - width)] if op is Op.EXTRACT else []
            fixed = [b.k(8, each) for each in low]
            expected = fold(op, width, widths[0], *[*values, *low, 0, 0][:3])
            evaluator.use(dict(zip(inputs, values, strict=True)))
            assert evaluator.bits(b.make(op, width, *inputs, *fixed)) == expected
            result = b.make(op, width, *map(b.k, widths, values), *fixed)
            agreements.append(b.eq(result, [expected]))
        assert solver.solve([b.not_(b.all_of(agreements))], 60) is Answer.UNSATISFIABLE, width


@pytest.mark.parametrize("op", SHAPES, ids=lambda op: op.name)
def test_a_primitive_as_a_circuit(solving, op):
    """The solver has to find the operands, and its assignment is checked by evaluation."""
    b, solver, _ = solving
    width, *widths = SHAPES[op][0 if op.name.startswith("F") else 2]
    values = random.Random(op.name).choice(operand_values(op, widths))
    low = [3] if op is Op.EXTRACT else []
    inputs = [b.terms.variable(*each) for each in enumerate(widths)]
    expected = fold(op, width, widths[0], *[*values, *low, 0, 0][:3])
    result = b.make(op, width, *inputs, *(b.k(8, each) for each in low))
    given = [b.eq(inputs[0], [values[0]])] if op in (Op.FMUL, Op.FDIV) else []  # Or it is slow.
    assert set(solver.solve([*given, b.eq(result, [expected])], 60)) == set(inputs)


def test_arithmetic_gives_only_the_canonical_nan(solving):
    b, solver, _ = solving
    x = b.terms.variable(0, 32)
    result = b.fceil(x)
    conditions = [b.not_(b.feq(result, result)), b.ne(result, [0x7FC00000])]
    assert solver.solve(conditions, 60) is Answer.UNSATISFIABLE
    negated = b.xor(result, [1 << 31])
    assignment = solver.solve([b.eq(negated, [0xFFC00000]), b.ne(x, [0x7FC00000])], 60)
    assert assignment[x] & 0x7FFFFFFF > 0x7F800000


def test_signs_and_choices_inside_a_chain_of_floats(solving):
    b, solver, _ = solving
    x, y = b.terms.variable(0, 32), b.terms.variable(1, 32)
    negative = b.xor(b.and_(b.fceil(x), [2**31 - 1]), [2**31])
    assert solver.solve([b.flt(b.k(32, 0), negative)], 60) is Answer.UNSATISFIABLE
    chosen = b.select(y, negative, b.k(32, 0))
    assignment = solver.solve([b.feq(chosen, [float_bits(-3.0, 32)]), b.flt(b.k(32, 0), x)], 60)
    assert float_bits(2.0, 32) < assignment[x] <= float_bits(3.0, 32)
