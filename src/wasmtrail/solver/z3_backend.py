"""The back end for Z3. It always runs in a child process, which is killed to stop it."""

from __future__ import annotations

import operator
from collections.abc import Callable

import z3

from wasmtrail.runtime import Answer
from wasmtrail.solver.backends import Expression, Node, Outcome, Query
from wasmtrail.solver.meanings import CANONICAL_NAN
from wasmtrail.solver.translation import Translation

_BUILDERS: dict[str, Callable[..., Expression]] = {
    "=": operator.eq,
    "distinct": operator.ne,
    "and": z3.And,
    "or": z3.Or,
    "xor": z3.Xor,
    "ite": z3.If,
    "bvadd": operator.add,
    "bvsub": operator.sub,
    "bvmul": operator.mul,
    "bvudiv": z3.UDiv,
    "bvsdiv": operator.truediv,
    "bvurem": z3.URem,
    "bvsrem": z3.SRem,
    "bvand": operator.and_,
    "bvor": operator.or_,
    "bvxor": operator.xor,
    "bvshl": operator.lshift,
    "bvlshr": z3.LShR,
    "bvashr": operator.rshift,
    "bvult": z3.ULT,
    "bvslt": operator.lt,
    "bvule": z3.ULE,
    "bvsle": operator.le,
    "concat": z3.Concat,
    "extract": lambda x, high, low: z3.Extract(high, low, x),
    "zero_extend": lambda x, more: z3.ZeroExt(more, x),
    "sign_extend": lambda x, more: z3.SignExt(more, x),
    "fp.add": z3.fpAdd,
    "fp.sub": z3.fpSub,
    "fp.mul": z3.fpMul,
    "fp.div": z3.fpDiv,
    "fp.sqrt": z3.fpSqrt,
    "fp.neg": z3.fpNeg,
    "fp.abs": z3.fpAbs,
    "fp.roundToIntegral": z3.fpRoundToIntegral,
    "fp.eq": z3.fpEQ,
    "fp.lt": z3.fpLT,
    "fp.leq": z3.fpLEQ,
    "fp.isNaN": z3.fpIsNaN,
    "fp.to_sbv": lambda mode, x, width: z3.fpToSBV(mode, x, z3.BitVecSort(width)),
    "fp.to_ubv": lambda mode, x, width: z3.fpToUBV(mode, x, z3.BitVecSort(width)),
    "to_fp_from_bits": lambda x, *sort: z3.fpBVToFP(x, z3.FPSort(*sort)),
    "to_fp_from_float": lambda mode, x, *sort: z3.fpFPToFP(mode, x, z3.FPSort(*sort)),
    "to_fp_from_signed": lambda mode, x, *sort: z3.fpSignedToFP(mode, x, z3.FPSort(*sort)),
    "to_fp_from_unsigned": lambda mode, x, *sort: z3.fpUnsignedToFP(mode, x, z3.FPSort(*sort)),
}


class _Theory:
    def __call__(
        self, name: str, *operands: Expression, indices: tuple[int, ...] = ()
    ) -> Expression:
        return _BUILDERS[name](*operands, *indices)

    def number(self, width: int, bits: int) -> Expression:
        return z3.BitVecVal(bits, width)

    def unknown(self, width: int) -> Expression:
        return z3.FreshConst(z3.BitVecSort(width))

    def rounding(self, mode: str) -> Expression:
        return getattr(z3, mode)()

    def bits_of_float(self, value: Expression, width: int) -> Expression:
        nan = self.number(width, CANONICAL_NAN[width])
        return z3.If(z3.fpIsNaN(value), nan, z3.fpToIEEEBV(value))


class Z3:
    def __init__(self, node: Callable[[int], Node]) -> None:
        z3.set_param("sat.random_seed", 1, "smt.random_seed", 1)
        self._translation = Translation(_Theory(), node)

    def check(self, query: Query, should_stop: Callable[[], bool]) -> Outcome:
        # Only a solver that is not incremental uses Z3's tactics for bit vectors and floats.
        solver = z3.Solver()
        solver.add([self._translation.truth(condition) for condition in query.conditions])
        result = solver.check()
        if result == z3.unsat:
            return Outcome(Answer.UNSATISFIABLE, query.conditions)
        if result != z3.sat:
            return Outcome(Answer.UNKNOWN)
        model = solver.model()
        values = [model.eval(self._translation.bits(each), True) for each in query.variables]
        return Outcome(Answer.SATISFIABLE, [value.as_long() for value in values])


create = Z3
