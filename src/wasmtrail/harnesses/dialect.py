"""One tool's table of imports, as a model."""

from __future__ import annotations

from wasmtrail.errors import InputError, printable
from wasmtrail.frontend.module import FunctionType, Import, Module
from wasmtrail.guest import HostFunction, Model
from wasmtrail.guest.answers import refused
from wasmtrail.harnesses.operations import Table


class Dialect(Model):
    def __init__(self, table: Table, reserved: str | None = None) -> None:
        """`reserved` is an import module that means nothing but this dialect."""
        self._table, self._reserved = table, reserved

    def function(self, module: Module, item: Import) -> HostFunction | None:
        name, type = f"{item.module}.{item.name}", item.type
        assert isinstance(type, FunctionType)
        is_reserved, known = item.module == self._reserved, self._table.get(name)
        if known is None:
            # Were it given symbolic results, a misspelt `assert` would check nothing.
            return refused(item, type, "is an unknown import") if is_reserved else None
        function = known if isinstance(known, HostFunction) else known(item, type)
        if function is None or function.type == type:
            return function
        mismatch = f"is imported as {type}, but its type is {function.type}"
        if is_reserved:
            raise InputError(module.name, printable(f"{name} {mismatch}"))
        return refused(item, type, mismatch)
