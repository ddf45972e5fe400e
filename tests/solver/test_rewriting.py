"""The layers that refute a goal by rewriting it, against brute force."""

import random

import pytest

from tests.solver.terms import ROUNDS, Run, random_term
from tests.solver.test_candidates import solutions
from wasmtrail.runtime import Answer

UNSAT = Answer.UNSATISFIABLE


def arithmetic(rng, b, inputs, depth):
    """Two terms that are equal by the laws of a ring, or now and then only nearly so."""
    if not depth:
        x = rng.choice(inputs)
        extensions = [b.zext, b.sext]
        first = rng.choice(extensions)
        return first(x, 6), (first if rng.random() < 0.9 else rng.choice(extensions))(x, 6)
    (p, pp), (q, qq), (r, rr) = (arithmetic(rng, b, inputs, rng.randrange(depth)) for _ in "pqr")
    c, d = (b.lt_u(rng.choice(inputs), [rng.randrange(1, 4)]) for _ in "cd")
    return rng.choice(
        [
            (b.mul(p, b.add(q, r)), b.add(b.mul(pp, qq), b.mul(rr, pp))),
            (b.sub(p, b.sub(q, r)), b.add(b.add(pp, rr), b.add(b.xor(qq, [-1]), [1]))),
            (b.shl(b.add(p, q), [2]), b.add(b.mul(pp, [5]), b.sub(b.mul(qq, [4]), pp))),
            (b.add(b.select(c, p, q), b.select(c, q, p)), b.add(pp, qq)),
            (b.select(b.or_(c, d), p, q), b.select(c, pp, b.select(d, pp, qq))),
            (b.select(b.xor(c, d), p, q), b.select(c, b.select(d, qq, pp), b.select(d, pp, qq))),
            (b.zext(b.extract(b.add(p, q), 0, 4), 6), b.add(pp, qq)),
            (b.sext(b.select(c, b.k(3, 5), b.k(3, 2)), 6), b.select(c, b.k(6, -3), b.k(6, 2))),
        ]
    )


def test_only_true_identities_are_proved():
    proved = true = false = 0
    for seed in range(300 * ROUNDS):
        rng, run = random.Random(seed), Run([2, 3, 3], layers=["polynomials"])
        b = run.build
        goal, branch = run.follow(b.eq(*arithmetic(rng, b, run.inputs, 3)))
        domains = {x: range(1 << b.width(x)) for x in run.inputs}
        is_impossible = not any(True for _ in solutions(run.terms, [goal], domains))
        is_refuted = run.answer(branch) is UNSAT
        assert is_impossible or not is_refuted, seed
        proved, true, false = proved + is_refuted, true + is_impossible, false + (not is_impossible)
    assert proved > 0.8 * true and false > 30


def test_the_invariant_of_an_extended_gcd_needs_no_solver():
    run = Run([64] * 3, [7, 5, 3], ["polynomials"])
    b, (x, y, k) = run.build, run.inputs
    (a, p, r), (c, q, s) = (x, b.k(64, 1), b.k(64, 0)), (y, b.k(64, 0), b.k(64, 1))
    for _ in range(8):
        following = tuple(b.sub(old, b.mul(k, new)) for old, new in ((a, c), (p, q), (r, s)))
        (a, p, r), (c, q, s) = (c, q, s), following
    assert run.ask(b.ne(c, b.add(b.mul(x, q), b.mul(y, s)))) is UNSAT


def test_equals_are_put_for_equals_only_where_they_are():
    refuted = 0
    for seed in range(200 * ROUNDS):
        rng, run = random.Random(seed), Run([3, 3, 3], [1, 1, 2], ["congruence"])
        b, (x, y, z) = run.build, run.inputs
        run.follow(b.eq(x, rng.choice([y, y, z])))
        run.follow(random_term(rng, b, run.inputs, 1, 2))
        sides = (random_term(random.Random(seed), b, [each, z], 3, 3) for each in (x, y))
        goal, branch = run.follow(b.eq(*sides))
        if branch and run.answer(branch) is UNSAT:
            domains = dict.fromkeys(run.inputs, range(8))
            assert not list(solutions(run.terms, [*run.path[:-1], goal], domains)), seed
            refuted += 1
    assert refuted > 30


@pytest.mark.parametrize("by_bytes", [False, True])
def test_equal_keys_have_the_same_hash(by_bytes):
    run = Run([8] * 8, layers=["congruence"])
    b, first, second = run.build, run.inputs[:4], run.inputs[4:]

    def hashed(key):
        value = b.k(32, 2166136261)
        for byte in key:
            value = b.mul(b.xor(value, b.zext(byte)), [16777619])
        return b.rem_u(value, [61])

    pairs = zip(first, second, strict=True) if by_bytes else [(b.concat(*first), b.concat(*second))]
    assert run.ask(*(b.eq(*pair) for pair in pairs), b.ne(hashed(first), hashed(second))) is UNSAT
