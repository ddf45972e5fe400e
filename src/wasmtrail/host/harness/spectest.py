"""The functions of `spectest`, the module that scripts in the specification's format import."""

from __future__ import annotations

from typing import TYPE_CHECKING

from wasmtrail.frontend.module import FunctionType, ValueType
from wasmtrail.host.harness import operations as op

if TYPE_CHECKING:
    from wasmtrail.host.host import Host

_PRINTED = ((), ("i32",), ("i64",), ("f32",), ("f64",), ("i32", "f32"), ("f64", "f64"))


def table(host: Host) -> op.Table:
    return {
        "_".join(("spectest.print", *types)): op.ignored(
            FunctionType(tuple(map(ValueType, types)), ())
        )
        for types in _PRINTED
    }
