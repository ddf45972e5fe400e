"""The term that each operator builds from symbolic operands, on the specification's vectors.

Every vector is evaluated. The solvers get a sample, or all of them with WASMTRAIL_ALL_VECTORS=1.
"""

import os
from collections import defaultdict
from functools import reduce
from random import Random
from typing import NamedTuple

import pytest

from tests.spec.script import convert, expected_trap, matches, vectors_of
from tests.support import SPEC, SPEC_3, needs_spec
from wasmtrail.frontend.load import load_module
from wasmtrail.interpreter.storage import MachineStorage
from wasmtrail.runtime import Answer, Evaluator, Machine, Op, Value
from wasmtrail.semantics.operators import OPERATORS
from wasmtrail.semantics.stack import Ref, flatten
from wasmtrail.semantics.vectors import Vector
from wasmtrail.solver import Solver

pytestmark = needs_spec

SCRIPTS = (
    "[if][36][24]* conversions select ref_is_null simd_[bif]* simd_conversions simd_lane simd_splat"
)
WITHOUT_OPERANDS = {
    "nop",
    "ref.null",
    *(f"{t}.const" for t in ("i32", "i64", "f32", "f64", "v128")),
}
WITHOUT_RESULT = {"drop"}
SAMPLE = None if os.environ.get("WASMTRAIL_ALL_VECTORS") else 1


class Case(NamedTuple):
    immediates: tuple
    operands: list
    """Each is a list of one number, or of two for a `v128`."""
    command: dict


def case_of(instructions, command):
    """The operator and the case, if the function only applies one operator to its arguments."""
    if len(instructions) < 2:
        return None
    *gets, (name, immediates, _), _ = instructions
    if name not in OPERATORS or len(gets) != OPERATORS[name].arity or not gets:
        return None
    if any(get.name != "local.get" for get in gets):
        return None
    arguments = command["action"]["args"]
    return name, Case(
        immediates, [vectors_of(arguments[get.immediates[0]]) for get in gets], command
    )


def cases_in(script, folder):
    for command in convert(script, folder):
        if command["type"] == "module":
            module, bodies = load_module((folder / command["filename"]).read_bytes(), "module"), {}
        elif command["type"] in ("assert_return", "assert_trap"):
            index = module.exports[command["action"]["field"]].position
            if index not in bodies:
                bodies[index] = module.code[index].decode().instructions
            if found := case_of(bodies[index], command):
                yield found


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    by_operator = defaultdict(list)
    scripts = [
        each for pattern in SCRIPTS.split() for each in sorted(SPEC.glob(f"*/{pattern}.wast"))
    ]
    for script in scripts + sorted(SPEC_3.glob("*relaxed*.wast")):
        for name, case in cases_in(script, tmp_path_factory.mktemp("script")):
            by_operator[name].append(case)
    return by_operator


class Builder(MachineStorage):
    """Collects the conditions of traps, in place of deciding them."""

    def __init__(self):
        super().__init__(Machine())
        self.terms = self.machine.terms
        self._evaluator = Evaluator(self.terms)
        self._traps, self._built = [], {}

    def trap_if(self, condition, trap):
        self._traps.append((self.terms.term_of(condition), trap))

    def _build(self, name, case):
        variables, operands, self._traps = [], [], []
        for numbers in case.operands:
            first = len(variables)
            variables += [self.terms.variable(first + at, n.width) for at, n in enumerate(numbers)]
            parts = [self.terms.value_of(variable) for variable in variables[first:]]
            operands.append(Vector(*parts) if len(parts) == 2 else parts[0])
        if name == "ref.is_null":
            operands = [Ref(*operands)]
        result = OPERATORS[name].apply(self, *operands, *case.immediates)
        return variables, self._traps, [self.terms.term_of(part) for part in flatten([result])]

    def evaluate(self, name, case):
        """Checks the case. Returns the bits of the variables, and of the terms that settle it."""
        numbers = [number for operand in case.operands for number in operand]
        key = name, repr(case.immediates), *(number.width for number in numbers)
        if key not in self._built:
            self._built[key] = self._build(name, case)
        variables, traps, results = self._built[key]
        given = {variable: number.bits for variable, number in zip(variables, numbers, strict=True)}
        self._evaluator.use(given)
        bits, command = self._evaluator.bits, case.command
        settled = {condition: bits(condition) for condition, _ in traps}
        trap = next((trap for condition, trap in traps if settled[condition]), None)
        if command["type"] == "assert_trap":
            assert trap is expected_trap(command["text"]), (name, command)
            return given, settled
        whole = sum(bits(part) << 64 * at for at, part in enumerate(results))
        assert trap is None and matches(whole, *command["expected"]), (name, command, hex(whole))
        return given, settled | {part: bits(part) for part in results}

    def all_equal(self, assignment):
        """Left as it is, so that the simplifier cannot answer for the solver."""
        terms = self.terms
        equations = [
            terms.make_unsimplified(Op.EQ, 1, term, terms.constant(terms.node(term)[1], bits))
            for term, bits in assignment.items()
        ]
        return reduce(
            lambda left, right: terms.make_unsimplified(Op.AND, 1, left, right), equations
        )

    def negation(self, condition):
        return self.terms.make_unsimplified(Op.XOR, 1, condition, self.terms.term_of(Value(1, 1)))


def test_every_operator_has_vectors(cases):
    without_vectors = {name for name in set(OPERATORS) - set(cases) if "relaxed" not in name}
    assert without_vectors == WITHOUT_OPERANDS | WITHOUT_RESULT


def test_every_term_evaluates_to_the_specified_result(cases, record_property):
    builder = Builder()
    for name, each in cases.items():
        for case in each:
            builder.evaluate(name, case)
    record_property("operator vectors, evaluated", sum(map(len, cases.values())))


def sample_of(name, cases):
    """Vectors that trap are few, so they are drawn apart."""
    groups = defaultdict(list)
    for case in cases:
        groups[case.command.get("text")].append(case)
    for group in groups.values():
        yield from Random(name).sample(group, SAMPLE) if SAMPLE else group


@pytest.mark.parametrize("backend", ["bitwuzla", "z3"])
def test_each_solver_allows_the_specified_result_and_no_other(cases, backend, record_property):
    pytest.importorskip(backend)
    builder, count = Builder(), 0
    solver = Solver(builder.terms, backend, shortcuts=False)
    try:
        for name, each in cases.items():
            for case in sample_of(name, each):
                operands, outcome = map(builder.all_equal, builder.evaluate(name, case))
                allowed = solver.solve([operands, outcome], 60)
                other = solver.solve([operands, builder.negation(outcome)], 60)
                assert not isinstance(allowed, Answer), (name, case.command)
                assert other is Answer.UNSATISFIABLE, (name, case.command)
                count += 1
    finally:
        solver.drop_caches()
    record_property(f"operator vectors, solved by {backend}", count)
