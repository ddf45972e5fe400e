"""The solver proves each rule of the simplifier."""

import random

import pytest

from tests.solver.terms import ROUNDS, Builder, random_constant, random_term
from wasmtrail.runtime import Answer, Evaluator, Op, Terms
from wasmtrail.solver import Solver


class Shapes(Builder):
    """Words x, y and z, bytes c and d, a half-word h, and bits p and q."""

    def __init__(self, terms, width, simplify):
        super().__init__(terms, simplify)
        self.w = width
        variables = [terms.variable(*each) for each in enumerate([width] * 3 + [8, 8, 16, 1, 1])]
        self.x, self.y, self.z, self.c, self.d, self.h, self.p, self.q = variables
        self.uc, self.ud = self.zext(self.c, width), self.zext(self.d, width)
        self.sc, self.sd = self.sext(self.c, width), self.sext(self.d, width)
        self.up, self.uq = self.zext(self.p, width), self.zext(self.q, width)

    def n(self, value):
        return self.k(self.w, value)

    def bytes_of_x(self, *positions):
        return [self.extract(self.x, 8 * position, 8) for position in positions]


def each(names, build):
    return lambda b: [build(b, getattr(b, name)) for name in names.split()]


ORDERS = "eq lt_u lt_s"
EXAMPLES = {
    "no bit can be one": lambda b: [b.and_(b.uc, [256]), b.shr_u(b.uc, [8]), b.mul(b.x, [0])],
    "x op 0 = x": each("add or xor shl shr_u shr_s", lambda b, op: op(b.x, [0])),
    "x op 1 = x": each("mul div_u div_s", lambda b, op: op(b.x, [1])),
    "x op x = x": each("and or", lambda b, op: op(b.x, b.x)),
    "x op x = 0": each("sub xor lt_u lt_s", lambda b, op: op(b.x, b.x)),
    "(x op j) op k = x op (j op k)": each(
        "add mul and or xor", lambda b, op: op(op(b.c, [-3]), [22])
    ),
    "x - x / k * k is the remainder": lambda b: [
        *(b.sub(b.c, b.mul(divide(b.c, [10]), [10])) for divide in (b.div_u, b.div_s)),
        *(b.add(b.mul(b.div_s(x, [k]), [-k]), x) for k in (7, -3) for x in (b.c, b.d)),
    ],
    "x - k = x + -k": lambda b: [b.sub(b.x, [5])],
    "(x + k) op y = (x op y) + k": each(
        "add sub", lambda b, op: op(b.add(b.c, [5]), b.add(b.d, [1]))
    ),
    "x op (y + k) = (x op y) op k": lambda b: [b.sub(b.c, b.add(b.d, [5]))],
    "(x + y) - x = y": lambda b: [b.sub(b.add(b.c, b.d), v) for v in (b.c, b.d)],
    "(x - y) + y = x": lambda b: [b.add(b.sub(b.c, b.d), b.d), b.add(b.c, b.sub(b.d, b.c))],
    "(x ^ y) ^ y = x": lambda b: [b.xor(b.xor(b.x, b.y), v) for v in (b.x, b.y)],
    "(x + j) * k = x * k + j * k": each("mul shl", lambda b, op: op(b.add(b.c, [-9]), [3])),
    "two shifts are one": each("shl shr_u", lambda b, op: op(op(b.x, [3]), [b.w - 4])),
    "scaling by a power of two shifts": each("mul div_u", lambda b, op: op(b.x, [16])),
    "remainder by a power of two masks": lambda b: [b.rem_u(b.x, [16])],
    "signed is unsigned without sign bits": each(
        "div_s rem_s shr_s lt_s", lambda b, op: op(b.and_(b.c, [31]), b.and_(b.d, [7]))
    ),
    "shifting out and back extends the sign": lambda b: [
        b.shr_s(b.shl(b.x, [k]), [k]) for k in (1, 24)
    ],
    "shifting out and back masks": lambda b: [b.shr_u(b.shl(b.x, [k]), [k]) for k in (1, 24)],
    "an inverted sign is a comparison": lambda b: [b.shr_u(b.xor(b.x, [-1]), [b.w - 1])],
    "a tested sign is a comparison": lambda b: [b.eq(b.shr_u(b.x, [b.w - 1]), [k]) for k in (0, 1)],
    "a constant covers every bit": each("and or", lambda b, op: op(b.uc, [0x1FF])),
    "a low mask takes a part": lambda b: [
        b.and_(b.add(b.uc, [-48]), [255]),
        b.and_(b.shr_u(b.concat(b.h, b.c, b.d), [4]), [0xFFFF]),
    ],
    "a mask skips a half": lambda b: [b.and_(b.concat(b.h, b.c), [k]) for k in (0x84, 0x500)],
    "a right shift takes a part": lambda b: [b.shr_u(b.concat(b.h, b.c, b.d), [8])],
    "a right shift happens before extension": lambda b: [b.shr_u(b.uc, [7])],
    "shifting in a part concatenates": lambda b: [
        b.or_(b.shl(b.uc, [8]), b.ud),
        b.or_(b.uc, b.shl(b.ud, [8])),
    ],
    "a condition meets its negation": each("and or", lambda b, op: op(b.p, b.not_(b.p))),
    "a mask undoes an extension": lambda b: [b.and_(b.sc, [0xDF])],
    "logic happens before extension": each("and or xor", lambda b, op: op(op(b.uc, b.ud), [0x83])),
    "x != y is not x = y": lambda b: [b.ne(b.x, b.y)],
    "x <= y is not y < x": each("le_u le_s", lambda b, op: op(b.x, b.y)),
    "x = x": lambda b: [b.eq(b.x, b.x)],
    "a constant has a bit that x lacks": lambda b: [b.eq(b.uc, [256])],
    "a bit equals a constant": lambda b: [b.eq(b.p, [0]), b.eq(b.p, [1])],
    "x op j = k is solved for x": each("add xor", lambda b, op: b.eq(op(b.x, [9]), [3])),
    "a zero difference is equality": each("sub xor", lambda b, op: b.eq(op(b.x, b.y), [0])),
    "a common addend cancels": lambda b: [
        b.eq(b.add(b.x, [3]), other) for other in (b.x, b.add(b.x, [4]), b.add(b.y, [3]))
    ],
    "a shift that loses no bit is undone": lambda b: [
        b.eq(b.shl(b.uc, [b.w - 8]), [-(1 << b.w - 8)])
    ],
    "trailing zeros are not compared": lambda b: [b.eq(b.concat(b.c, b.k(8, 0)), [0x300])],
    "a zero union has zero parts": lambda b: [b.eq(b.or_(b.x, b.y), [0])],
    "a clear sign is above every negative constant": lambda b: [
        b.lt_s(b.uc, [-1]),
        b.lt_s(b.n(-1), b.uc),
    ],
    "x is always below k": lambda b: [b.lt_u(b.uc, [256])],
    "x is never above y": lambda b: [b.lt_u(b.x, [0]), b.lt_u(b.n(255), b.uc)],
    "a bound passes through a rising step": lambda b: [
        b.lt_u(*operands)
        for step in (b.add(b.uc, [900]), b.shl(b.uc, [2]), b.div_u(b.h, [10]))
        for k in (b.k(b.width(step), value) for value in (899, 900, 901, 1019))
        for operands in ((step, k), (k, step))
    ],
    "x < 1 is x = 0": lambda b: [b.lt_u(b.x, [1])],
    "0 < x is x != 0": lambda b: [b.lt_u(b.n(0), b.x)],
    "comparison happens before zero extension": each(
        "eq lt_u", lambda b, op: b.xor(op(b.uc, b.ud), op(b.uc, [200]))
    ),
    "comparison happens before sign extension": each(
        ORDERS, lambda b, op: b.xor(op(b.sc, b.sd), op(b.sc, [-100]))
    ),
    "a choice of constants is compared case by case": each(
        ORDERS,
        lambda b, op: b.xor(
            op(b.sub(b.up, b.uq), [1]), op(b.n(2), b.select(b.p, b.n(-1), b.add(b.uq, [2])))
        ),
    ),
    "a constant condition chooses": lambda b: [b.select(b.n(k), b.x, b.y) for k in (0, 2)],
    "both arms are the same": lambda b: [b.select(b.p, b.x, b.x)],
    "a condition is one bit": lambda b: [b.select(b.z, b.x, b.y)],
    "a negated condition swaps the arms": lambda b: [b.select(b.not_(b.p), b.x, b.y)],
    "a choice of 1 or 0 is the condition": lambda b: [
        b.select(b.p, b.n(k), b.n(1 - k)) for k in (0, 1)
    ],
    "a choice with a constant bit is logic": lambda b: [
        b.select(b.p, *arms) for k in (0, 1) for arms in ([b.q, b.k(1, k)], [b.k(1, k), b.q])
    ],
    "an arm repeats the condition": lambda b: [
        b.select(b.p, b.select(b.p, b.x, b.y), b.z),
        b.select(b.p, b.x, b.select(b.p, b.y, b.z)),
    ],
    "nothing is cut or added": lambda b: [b.extract(b.c, 0, 8), b.zext(b.c, 8), b.sext(b.c, 8)],
    "a part of a part": lambda b: [
        b.extract(whole, 3, 8) for whole in (b.extract(b.x, 5, 16), b.shr_u(b.x, [9]))
    ],
    "a part of the low half": lambda b: [b.extract(b.concat(b.c, b.h), 8, 8)],
    "a part of the high half": lambda b: [b.extract(b.concat(b.h, b.c), 9, 8)],
    "a part of what was extended": lambda b: [b.extract(v, 2, 6) for v in (b.uc, b.sc)],
    "a shorter extension": lambda b: [b.extract(v, 0, 16) for v in (b.uc, b.sc)],
    "a part of both halves": lambda b: [b.extract(b.concat(b.h, b.c), 5, 8)],
    "low bits are computed narrowly": lambda b: [
        *(b.extract(op(b.uc, b.sd), 0, 8) for op in (b.add, b.sub, b.mul, b.and_, b.or_, b.xor)),
        b.extract(b.shl(b.sc, [7]), 0, 8),
    ],
    "neighbouring parts join": lambda b: [b.concat(*b.bytes_of_x(3, 2, 1))],
    "a part joins the top of the low half": lambda b: [b.concat(*b.bytes_of_x(2, 1), b.c)],
    "leading zeros extend": lambda b: [b.concat(b.k(8, 0), b.c)],
    "two extensions are one": each("zext sext", lambda b, op: op(op(b.c, 16), b.w)),
    "a clear sign extends with zeros": lambda b: [b.sext(b.zext(b.c, 16), b.w)],
}


def test_every_rule_has_examples():
    assert set(EXAMPLES) == set(Terms().rule_uses())


@pytest.mark.parametrize("rule", EXAMPLES)
@pytest.mark.parametrize("width", [32, 64])
def test_a_rule_is_proved(rule, width):
    terms = Terms()
    plain, simple = Shapes(terms, width, False), Shapes(terms, width, True)
    solver = Solver(terms, shortcuts=False)
    examples = list(zip(EXAMPLES[rule](plain), EXAMPLES[rule](simple), strict=True))
    assert terms.rule_uses()[rule] >= len(examples)
    for before, after in examples:
        assert solver.solve([plain.ne(before, after)], 60) is Answer.UNSATISFIABLE


@pytest.mark.parametrize("widths", [[3, 3, 1], [8, 8, 16], [8, 32, 64]], ids=str)
def test_rules_together_keep_the_value_of_random_terms(widths):
    terms, rng = Terms(), random.Random(0)
    inputs = [terms.variable(*each) for each in enumerate(widths)]
    plain, simple = Builder(terms, False), Builder(terms, True)
    agreements = []
    for seed in range(3000 * ROUNDS):
        width = rng.choice([1, *widths])
        before, after = (
            random_term(random.Random(seed), b, inputs, width, 4) for b in (plain, simple)
        )
        agreements.append(plain.eq(before, after))
    evaluator = Evaluator(terms)
    for _ in range(100):
        evaluator.use({each: random_constant(rng, plain.width(each)) for each in inputs})
        assert evaluator.all_hold(agreements)


def test_rewriting_a_deep_term_ends():
    terms = Terms()
    b = Builder(terms)
    inputs = [terms.variable(ordinal, 32) for ordinal in range(50_000)]
    union = inputs[0]
    for variable in inputs[1:]:
        union = b.or_(union, variable)
    size, is_zero = len(terms), b.eq(union, [0])
    assert len(terms) - size < 1000
    evaluator = Evaluator(terms)
    for assignment in ({}, {inputs[0]: 1}, {inputs[-1]: 1}):
        evaluator.use(assignment)
        assert evaluator.bits(is_zero) == (not assignment)
    assert terms.node(is_zero)[0] is Op.AND
