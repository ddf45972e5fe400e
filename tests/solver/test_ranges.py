"""Estimates of a term's values, against every input."""

import itertools
import random

import pytest

from tests.solver.terms import ROUNDS, Builder, Run, random_comparison, random_term
from wasmtrail.runtime import Evaluator, Terms


def assignments(inputs, widths):
    for values in itertools.product(*(range(1 << width) for width in widths)):
        yield dict(zip(inputs, values, strict=True))


@pytest.mark.parametrize("simplify", [True, False])
def test_no_bit_is_one_unless_it_may_be(simplify):
    rng, terms, widths = random.Random(1), Terms(), [4, 3]
    inputs = [terms.variable(*each) for each in enumerate(widths)]
    b, evaluator = Builder(terms, simplify), Evaluator(terms)
    samples = [random_term(rng, b, inputs, rng.choice([4, 8, 64]), 3) for _ in range(1500 * ROUNDS)]
    impossible = {term: ~terms.may_be_one(term) for term in samples}
    for assignment in assignments(inputs, widths):
        evaluator.use(assignment)
        assert not any(evaluator.bits(term) & bits for term, bits in impossible.items())


@pytest.mark.parametrize("widths", [[4, 4], [6, 2]], ids=str)
def test_ranges_hold_every_value_that_the_path_allows(widths):
    narrowed = 0
    for seed in range(150 * ROUNDS):
        rng = random.Random(seed)
        run = Run(widths, [rng.getrandbits(width) for width in widths], ["ranges"])
        b, evaluator = run.build, Evaluator(run.terms)
        parts = [random_term(rng, b, run.inputs, rng.choice([4, 8, 64]), 1) for _ in range(3)]
        parts += run.inputs
        for _ in range(5):
            run.follow(random_comparison(rng, b, parts))
        samples = [random_term(rng, b, parts, rng.choice([1, 4, 8, 64]), 2) for _ in range(40)]
        # The bounds of a term plus a constant show what becomes of an interval that wraps.
        samples += [b.add(term, [1 << b.width(term) - 1]) for term in samples]
        bounds = {
            term: run.machine.exploration.bounds(run.terms.value_of(term))
            for term in samples + parts
        }
        narrowed += sum(most < run.terms.may_be_one(term) for term, (_, most) in bounds.items())
        for assignment in assignments(run.inputs, widths):
            evaluator.use(assignment)
            if evaluator.all_hold(run.path):
                for term, (least, most) in bounds.items():
                    assert least <= evaluator.bits(term) <= most, seed
    assert narrowed > 1000
