"""Builds terms and queries for the tests of the solver chain."""

import functools
import importlib.util
import os
import struct

import pytest

from wasmtrail.runtime import Answer, Branch, Machine, Op

ROUNDS = int(os.environ.get("WASMTRAIL_TEST_ROUNDS", "1"))
"""Multiplies the number of random cases."""

BACKENDS = [
    "bitwuzla",
    pytest.param(
        "z3", marks=pytest.mark.skipif(not importlib.util.find_spec("z3"), reason="needs Z3")
    ),
]
COMPARISONS = [Op.EQ, Op.NE, Op.LT_U, Op.LT_S, Op.LE_U, Op.LE_S]
FLOAT_COMPARISONS = [Op.FEQ, Op.FLT, Op.FLE]
ARITHMETIC = [Op.ADD, Op.SUB, Op.MUL, Op.DIV_U, Op.DIV_S, Op.REM_U, Op.REM_S]
ARITHMETIC += [Op.AND, Op.OR, Op.XOR, Op.SHL, Op.SHR_U, Op.SHR_S]
COUNTS = [Op.CLZ, Op.CTZ, Op.POPCNT]


def edges(width):
    half = 1 << width - 1
    near = {0, 1, 2, 3, width - 1, width, half - 2, half - 1, half, half + 1, -2, -1}
    return sorted({value % (1 << width) for value in near})


def float_bits(value, width=64):
    return int.from_bytes(struct.pack("<f" if width == 32 else "<d", value), "little")


class Builder:
    """`b.add(x, b.k(32, 1))` and so on, for every primitive whose width follows from its operands.

    In a second operand, `[5]` is the constant 5 as wide as the first.
    """

    def __init__(self, terms, simplify=True):
        self.terms = terms
        self.make = terms.make if simplify else terms.make_unsimplified

    def __getattr__(self, name):
        return functools.partial(self.apply, Op[name.upper().rstrip("_")])

    def width(self, term):
        return self.terms.node(term)[1]

    def k(self, width, value):
        return self.terms.constant(width, value % (1 << width))

    def apply(self, op, first, *rest):
        width = self.width(first)
        rest = [self.k(width, each[0]) if isinstance(each, list) else each for each in rest]
        return self.make(op, 1 if op in COMPARISONS + FLOAT_COMPARISONS else width, first, *rest)

    def not_(self, condition):
        return self.xor(condition, [1])

    def all_of(self, conditions):
        return functools.reduce(self.and_, conditions)

    def select(self, condition, chosen, otherwise):
        return self.make(Op.SELECT, self.width(chosen), condition, chosen, otherwise)

    def zext(self, term, width=32):
        return self.make(Op.EXTEND_U, width, term)

    def sext(self, term, width=32):
        return self.make(Op.EXTEND_S, width, term)

    def extract(self, term, low, width):
        return self.make(Op.EXTRACT, width, term, self.k(8, low))

    def concat(self, high, *lower):
        if not lower:
            return high
        low = self.concat(*lower)
        return self.make(Op.CONCAT, self.width(high) + self.width(low), high, low)


class Run:
    """One run of a machine on a given input, with only some shortcuts if `layers` names them."""

    def __init__(self, widths, assignment=(), layers=None):
        self.machine = Machine()
        self.terms = self.machine.terms
        self.build = Builder(self.terms)
        for name, _ in self.machine.solver.shortcut_answers():
            self.machine.solver.enable_shortcut(name, layers is None or name in layers)
        self.machine.snapshots.set_origin()
        self.machine.exploration.start(Branch(list(assignment), 0, 0))
        self.inputs = [self.machine.exploration.new_input(width).term for width in widths]
        self.path = []

    def follow(self, condition):
        """Decides the condition. Gives the literal not taken, and its branch unless refuted."""
        holds = self.machine.exploration.decide(self.terms.value_of(condition))
        negation = self.build.not_(condition)
        self.path.append(condition if holds else negation)
        branches = self.machine.exploration.take_branches()
        return negation if holds else condition, branches[0] if branches else None

    def answer(self, branch):
        """What the shortcuts make of a branch. This ends the run."""
        if branch is None:
            return Answer.UNSATISFIABLE
        return Answer.SATISFIABLE if branch.solved else self.machine.solver.try_shortcuts(branch)

    def ask(self, *conditions):
        """The answer for the last condition, which the input must break, after the others."""
        for condition in conditions[:-1]:
            self.follow(condition)
            assert self.path[-1] == condition
        goal, branch = self.follow(conditions[-1])
        assert goal == conditions[-1]
        return self.answer(branch)


def random_constant(rng, width):
    return rng.choice([*edges(width), rng.getrandbits(width), rng.getrandbits(width)])


def random_term(rng, b, leaves, width, depth):
    """A term of this width over the leaves, using any integer primitive."""

    def part(size=width):
        if rng.random() < 0.3:
            return b.k(size, random_constant(rng, size))
        return random_term(rng, b, leaves, size, depth - rng.choice([1, 1, 2]))

    def resized(term):
        size = b.width(term)
        if size > width:
            return b.extract(term, rng.choice([0, rng.randint(0, size - width)]), width)
        return term if size == width else rng.choice([b.zext, b.zext, b.sext])(term, width)

    if depth <= 0:
        return resized(rng.choice(leaves))
    kind, other_width = rng.random(), b.width(rng.choice(leaves))
    if width == 1 and kind < 0.6:
        return b.apply(rng.choice(COMPARISONS), part(other_width), part(other_width))
    if kind < 0.12:
        return b.select(part(rng.choice([1, 1, 1, other_width])), part(), part())
    if kind < 0.27:
        return resized(part(rng.choice([1, other_width, min(64, 2 * other_width)])))
    if kind < 0.35 and width > 1:
        low = rng.choice([width // 2, rng.randint(1, width - 1)])
        return b.concat(part(width - low), part(low))
    if kind < 0.38:
        return b.apply(rng.choice(COUNTS), part())
    return b.apply(rng.choice([*ARITHMETIC, Op.ADD, Op.AND, Op.OR, Op.XOR]), part(), part())


def random_comparison(rng, b, operands, term=lambda operand: operand):
    first = term(rng.choice(operands))
    width = b.width(first)
    peers = [each for each in operands if b.width(each) == width]
    second = b.k(width, random_constant(rng, width))
    if peers and rng.random() < 0.6:
        second = term(rng.choice(peers))
    return b.apply(rng.choice(COMPARISONS), *rng.sample([first, second], 2))
