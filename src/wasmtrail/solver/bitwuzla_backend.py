"""The back end for Bitwuzla, which it uses incrementally."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import bitwuzla
from bitwuzla import Kind, Option, Result

from wasmtrail.runtime import Answer
from wasmtrail.solver.backends import Expression, Node, Outcome, Query
from wasmtrail.solver.meanings import CANONICAL_NAN, FORMATS
from wasmtrail.solver.translation import Translation

_KINDS = {
    "=": Kind.EQUAL,
    "distinct": Kind.DISTINCT,
    "and": Kind.AND,
    "or": Kind.OR,
    "xor": Kind.XOR,
    "ite": Kind.ITE,
    "bvadd": Kind.BV_ADD,
    "bvsub": Kind.BV_SUB,
    "bvmul": Kind.BV_MUL,
    "bvudiv": Kind.BV_UDIV,
    "bvsdiv": Kind.BV_SDIV,
    "bvurem": Kind.BV_UREM,
    "bvsrem": Kind.BV_SREM,
    "bvand": Kind.BV_AND,
    "bvor": Kind.BV_OR,
    "bvxor": Kind.BV_XOR,
    "bvshl": Kind.BV_SHL,
    "bvlshr": Kind.BV_SHR,
    "bvashr": Kind.BV_ASHR,
    "bvult": Kind.BV_ULT,
    "bvslt": Kind.BV_SLT,
    "bvule": Kind.BV_ULE,
    "bvsle": Kind.BV_SLE,
    "concat": Kind.BV_CONCAT,
    "extract": Kind.BV_EXTRACT,
    "zero_extend": Kind.BV_ZERO_EXTEND,
    "sign_extend": Kind.BV_SIGN_EXTEND,
    "fp.add": Kind.FP_ADD,
    "fp.sub": Kind.FP_SUB,
    "fp.mul": Kind.FP_MUL,
    "fp.div": Kind.FP_DIV,
    "fp.sqrt": Kind.FP_SQRT,
    "fp.neg": Kind.FP_NEG,
    "fp.abs": Kind.FP_ABS,
    "fp.roundToIntegral": Kind.FP_RTI,
    "fp.eq": Kind.FP_EQUAL,
    "fp.lt": Kind.FP_LT,
    "fp.leq": Kind.FP_LEQ,
    "fp.isNaN": Kind.FP_IS_NAN,
    "fp.to_sbv": Kind.FP_TO_SBV,
    "fp.to_ubv": Kind.FP_TO_UBV,
    "to_fp_from_bits": Kind.FP_TO_FP_FROM_BV,
    "to_fp_from_float": Kind.FP_TO_FP_FROM_FP,
    "to_fp_from_signed": Kind.FP_TO_FP_FROM_SBV,
    "to_fp_from_unsigned": Kind.FP_TO_FP_FROM_UBV,
}


class _Theory:
    def __init__(self) -> None:
        self.manager = bitwuzla.TermManager()
        self.definitions: list[Expression] = []
        """Formulas that define auxiliary unknowns. They hold for any input."""

    def __call__(
        self, name: str, *operands: Expression, indices: tuple[int, ...] = ()
    ) -> Expression:
        return self.manager.mk_term(_KINDS[name], list(operands), list(indices))

    def number(self, width: int, bits: int) -> Expression:
        return self.manager.mk_bv_value(self.manager.mk_bv_sort(width), str(bits), 10)

    def unknown(self, width: int) -> Expression:
        return self.manager.mk_const(self.manager.mk_bv_sort(width))

    def rounding(self, mode: str) -> Expression:
        return self.manager.mk_rm_value(bitwuzla.RoundingMode[mode])

    def bits_of_float(self, value: Expression, width: int) -> Expression:
        bits = self.unknown(width)
        decoded = self("to_fp_from_bits", bits, indices=FORMATS[width])
        self.definitions.append(self("=", decoded, value))
        return self("ite", self("fp.isNaN", value), self.number(width, CANONICAL_NAN[width]), bits)


def _poll(should_stop: Callable[[], bool], raised: list[BaseException]) -> Iterator[bool]:
    """Yields whether to stop, and saves exceptions such as Ctrl-C, which Bitwuzla would ignore.

    Unlike a function, a generator is already inside its `try` when a signal handler can first run.
    """
    try:
        yield False
        while not should_stop():
            yield False
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        raised.append(error)
    while True:
        yield True


class Bitwuzla:
    def __init__(self, node: Callable[[int], Node]) -> None:
        self._node = node
        self._renew()

    def _renew(self) -> None:
        self._smt = _Theory()
        self._translation = Translation(self._smt, self._node)
        options = bitwuzla.Options()
        options.set(Option.PRODUCE_MODELS, True)
        options.set(Option.PRODUCE_UNSAT_CORES, True)
        # Abstract wide arithmetic: conditions on a hash, say, rarely depend on how it is computed.
        options.set(Option.ABSTRACTION_BV_SIZE, 32)
        options.set(Option.SEED, 1)
        self._solver = bitwuzla.Bitwuzla(self._smt.manager, options)
        self._stack: list[int] = []
        """The conditions asserted, each on a level of its own."""

    def _assert_only(self, conditions: Sequence[int]) -> None:
        """Asserts exactly these conditions, and keeps the prefix shared with the last query."""
        solver, stack, translation = self._solver, self._stack, self._translation
        shared = 0
        while shared < min(len(stack), len(conditions)) and stack[shared] == conditions[shared]:
            shared += 1
        for condition in conditions[shared:]:
            translation.truth(condition)
        definitions = self._smt.definitions
        if definitions:  # Definitions must outlast every level, so all are popped first.
            shared = 0
        solver.pop(len(stack) - shared)
        del stack[shared:]
        solver.assert_formula(*definitions)
        definitions.clear()
        for condition in conditions[shared:]:
            solver.push(1)
            solver.assert_formula(translation.truth(condition))
            stack.append(condition)

    def check(self, query: Query, should_stop: Callable[[], bool]) -> Outcome:
        if query.renew:
            self._renew()
        self._assert_only(query.conditions)
        solver, translation = self._solver, self._translation
        raised: list[BaseException] = []
        polls = _poll(should_stop, raised)
        next(polls)
        solver.configure_terminator(polls.__next__)
        result = solver.check_sat()
        if raised:
            raise raised.pop()
        if result == Result.SAT:
            values = [solver.get_value(translation.bits(each)) for each in query.variables]
            return Outcome(Answer.SATISFIABLE, [int(value.value(16), 16) for value in values])
        if result == Result.UNSAT:
            core = {formula.id() for formula in solver.get_unsat_core()}
            blamed = [each for each in query.conditions if translation.truth(each).id() in core]
            return Outcome(Answer.UNSATISFIABLE, blamed)
        return Outcome(Answer.UNKNOWN)


create = Bitwuzla
