"""The functions of `spectest`, the module that scripts in the specification's format import."""

from __future__ import annotations

from wasmtrail.frontend.module import FunctionType, ValueType
from wasmtrail.harnesses import operations as op

_PRINTED = ((), ("i32",), ("i64",), ("f32",), ("f64",), ("i32", "f32"), ("f64", "f64"))


def table() -> op.Table:
    return {
        "_".join(("spectest.print", *types)): op.ignored(
            FunctionType(tuple(map(ValueType, types)), ())
        )
        for types in _PRINTED
    }
