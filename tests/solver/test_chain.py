"""The Python end of the chain: limits, interruption, the cache and the child process."""

import gc
import itertools
import os
import random
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.solver.terms import BACKENDS, ROUNDS, Builder, float_bits, random_term
from wasmtrail.errors import EngineError, UsageError
from wasmtrail.runtime import Answer, Evaluator, Terms
from wasmtrail.solver import Solver, backends, chain, check_backend, isolation

UNSAT, UNKNOWN = Answer.UNSATISFIABLE, Answer.UNKNOWN


def setting(backend="bitwuzla", width=64, **options):
    terms = Terms()
    x, y = terms.variable(0, width), terms.variable(1, width)
    return Solver(terms, backend, **options), Builder(terms), x, y


def preimage(b, x, rounds):
    """Beyond any solver. Many rounds also make a circuit that takes minutes to build."""
    for _ in range(rounds):
        x = b.mul(b.xor(x, b.shr_u(x, [31])), b.or_(x, [0x9E3779B97F4A7C15]))
    return [b.eq(x, [0x0123456789ABCDEF])]


@pytest.fixture
def smt_alone(monkeypatch):
    monkeypatch.setattr(chain, "Turns", lambda _: None)


@pytest.fixture
def children(monkeypatch, smt_alone):
    """The processes that solvers start."""
    started, popen = [], subprocess.Popen

    def record(*arguments, **options):
        started.append(popen(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(isolation.subprocess, "Popen", record)
    return started


@pytest.mark.parametrize("backend", BACKENDS)
def test_answers_are_counted(backend):
    solver, b, x, y = setting(backend, shortcuts=False)
    assert solver.solve([b.eq(b.mul(x, [3]), [21]), b.eq(y, x)], 60) == {x: 7, y: 7}
    assert solver.solve([b.lt_u(x, y), b.lt_u(y, x)], 60) is UNSAT
    assert solver.solve([b.k(1, 1)], 60) == solver.solve([], 60) == {}
    assert solver.solve([b.k(1, 0)], 60) is UNSAT
    assert solver.answered == {"cache": 0, backend: 4, "backtracking": 0}


@pytest.mark.usefixtures("smt_alone")
@pytest.mark.parametrize("shortcuts", [True, False])
def test_assignments_and_cores_are_used_again(shortcuts):
    solver, b, x, y = setting(shortcuts=shortcuts)
    small, goal = b.lt_u(x, [5]), b.eq(b.mul(x, [3]), [21])
    for k in range(3):
        assert solver.solve([b.ne(y, [k]), small, goal], 60) is UNSAT
        assert solver.solve([b.ne(x, [k]), goal], 60) == {x: 7}
    assert solver.answered["cache"] == (4 if shortcuts else 0)


@pytest.mark.parametrize("shortcuts", [True, False])
def test_few_bits_are_tried_out_when_smt_gives_up(shortcuts, monkeypatch):
    monkeypatch.setattr(Solver, "_ask_backend", lambda *_: backends.Outcome(UNKNOWN))
    solver, b, x, y = setting(width=8, shortcuts=shortcuts)
    last = solver.solve([b.eq(b.and_(x, y), [255])], 1000)
    none = solver.solve([b.lt_u(x, y), b.eq(b.mul(x, x), [2])], 1000)
    assert (last, none) == (({x: 255, y: 255}, UNSAT) if shortcuts else (UNKNOWN, UNKNOWN))


@pytest.mark.usefixtures("smt_alone")
def test_a_stream_of_related_queries_agrees_with_brute_force():
    rng, terms = random.Random(0), Terms()
    b, solver, evaluator = Builder(terms), Solver(terms), Evaluator(terms)
    inputs = [terms.variable(ordinal, 3) for ordinal in range(3)]
    for _ in range(6 * ROUNDS):
        pool = [random_term(rng, b, inputs, 1, 2) for _ in range(8)]
        # A solver substitutes equations, and must still count them in its cores.
        pool += [b.eq(x, random_term(rng, b, inputs, 3, 1)) for x in inputs]
        holders = {condition: set() for condition in pool}
        for values in itertools.product(range(8), repeat=3):
            evaluator.use(dict(zip(inputs, values, strict=True)))
            for condition in filter(evaluator.bits, pool):
                holders[condition].add(values)
        stack = []
        for _ in range(100):
            stack = [*stack[: rng.randrange(5)], *rng.sample(pool, 2)]
            is_satisfiable = bool(set.intersection(*(holders[each] for each in stack)))
            assert isinstance(solver.solve(stack, 60), dict) == is_satisfiable
    assert min(solver.answered["cache"], solver.answered["bitwuzla"]) > 50


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("rounds", [4, 1000])
def test_a_query_runs_out_of_time_and_the_solver_goes_on(backend, rounds, children):
    solver, b, x, _ = setting(backend)
    assert solver.solve(preimage(b, x, rounds), 0.2) is UNKNOWN
    assert all(child.poll() is not None for child in children)
    assert solver.solve([b.eq(b.mul(x, [3]), [21])], 60) == {x: 7}


@pytest.mark.parametrize("rounds", [4, 1000])
def test_a_signal_handler_can_stop_a_query(rounds):
    solver, b, x, _ = setting()
    polls, signals = itertools.count(), []

    def should_stop():
        if next(polls) == 10:
            signal.raise_signal(signal.SIGUSR1)
        return bool(signals)

    solver.should_stop = should_stop
    before = signal.signal(signal.SIGUSR1, lambda *_: signals.append(1))
    try:
        assert solver.solve(preimage(b, x, rounds), 1e9) is UNKNOWN
    finally:
        signal.signal(signal.SIGUSR1, before)


@pytest.mark.parametrize("rounds", [4, 1000])
def test_ctrl_c_during_a_query_is_not_lost(rounds, children):
    solver, b, x, _ = setting()
    polls = itertools.count()

    def should_stop():
        if next(polls) == 10:
            raise KeyboardInterrupt
        return False

    solver.should_stop = should_stop
    with pytest.raises(KeyboardInterrupt):
        solver.solve(preimage(b, x, rounds), 1e9)
    assert all(child.poll() is not None for child in children)
    assert solver.solve([b.eq(b.mul(x, [3]), [21])], 60) == {x: 7}


def test_a_child_that_is_killed_leaves_the_query_open(children):
    solver, b, x, _ = setting()
    solver.should_stop = lambda: any(child.kill() for child in children)
    assert solver.solve(preimage(b, x, 100), 1e9) is UNKNOWN


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells the child")
def test_a_busy_child_ends_when_its_parent_is_gone(children):
    solver, b, x, y = setting()
    assert solver.solve([deep_chain(b, x, y, 2000), b.eq(y, [0])], 60)
    (child,) = children
    polls = itertools.count()

    def close_as_a_dying_parent_would():
        if next(polls) == 20:
            child.stderr.close()
        return False

    solver.should_stop = close_as_a_dying_parent_would
    assert solver.solve(preimage(b, x, 1000), 60) is UNKNOWN
    assert child.returncode == -signal.SIGIO


def deep_chain(b, x, y, depth):
    value = x
    for _ in range(depth // 2):
        value = b.xor(b.and_(value, y), x)
    return b.eq(value, [1])


def test_a_very_deep_term():
    solver, b, x, y = setting(width=2)
    assert set(solver.solve([deep_chain(b, x, y, 100_000)], 120)) == {x, y}


@pytest.mark.parametrize("is_kept", [True, False])
def test_the_child_ends_with_its_solver(children, is_kept):
    solver, b, x, y = setting(width=2)
    assert solver.child_bytes() == 0
    assert solver.solve([deep_chain(b, x, y, 2000)], 60)
    (child,) = children
    assert child.poll() is None
    assert solver.child_bytes() > 0 or not os.path.isdir("/proc")
    if is_kept:
        solver.drop_caches()
    else:
        del solver
        gc.collect()
    assert child.poll() is not None


def test_solvers_in_several_threads():
    def count_solutions(total):
        solver, b, x, y = setting(width=32)
        rounded = b.feq(b.fceil(x), [float_bits(total, 32)])
        conditions, found = [b.lt_u(y, [total]), rounded], 0
        while (assignment := solver.solve(conditions, 60)) is not UNSAT:
            conditions.append(b.ne(y, [assignment[y]]))
            found += 1
        return found

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(count_solutions, range(10, 18))) == list(range(10, 18))


@pytest.mark.usefixtures("smt_alone")
def test_a_wrong_assignment_is_an_error(monkeypatch):
    class Liar:
        def check(self, query, should_stop):
            return backends.Outcome(Answer.SATISFIABLE, [0])

    monkeypatch.setattr(chain, "create_backend", lambda *_: Liar())
    solver, b, x, _ = setting()
    with pytest.raises(EngineError, match="wrong assignment"):
        solver.solve([b.eq(x, [1])], 60)


def test_a_missing_solver_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "z3", None)
    with pytest.raises(UsageError, match=r"pip install 'wasmtrail\[z3\]'"):
        Solver(Terms(), "z3")
    with pytest.raises(UsageError, match="choose bitwuzla or z3"):
        check_backend("yices")


def test_no_library_is_imported_before_the_first_query():
    code = (
        "import sys; from wasmtrail.runtime import Terms; from wasmtrail.solver import Solver;"
        "Solver(Terms()); sys.exit('bitwuzla' in sys.modules or 'z3' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
