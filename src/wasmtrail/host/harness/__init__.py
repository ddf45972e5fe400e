"""The imports through which a harness makes inputs, assumptions and assertions.

Each tool's are one table, which maps them onto the operations in `operations.py`.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from wasmtrail.errors import InputError
from wasmtrail.frontend.binary import printable
from wasmtrail.frontend.module import FunctionType, Import, Module
from wasmtrail.host.guest import HostFunction
from wasmtrail.host.unknown import refused

if TYPE_CHECKING:
    from wasmtrail.host.harness.operations import Table
    from wasmtrail.host.host import Host

_RESERVED = {"wasmtrail": "own", "owi": "owi", "wasp": "wasp"}
"""Import modules that mean nothing else, and the files of their tables."""
_SHARED = {
    **dict.fromkeys(("i32", "sym", "mem", "console", "env"), "genwasym"),
    "spectest": "spectest",
}


class Harnesses:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._tables: dict[str, Table] = {}

    def function(self, module: Module, item: Import, type: FunctionType) -> HostFunction | None:
        tool = _RESERVED.get(item.module) or _SHARED.get(item.module)
        if tool is None:
            return None
        if tool not in self._tables:
            self._tables[tool] = import_module(f"{__name__}.{tool}").table(self._host)
        name = f"{item.module}.{item.name}"
        known = self._tables[tool].get(name)
        if known is None:
            # Were it given symbolic results, a misspelt `assert` would check nothing.
            is_reserved = item.module in _RESERVED
            return refused(item, type, "is an unknown import") if is_reserved else None
        function = known if isinstance(known, HostFunction) else known(item, type)
        if function is None or function.type == type:
            return function
        mismatch = f"is imported as {type}, but its type is {function.type}"
        if item.module in _RESERVED:
            raise InputError(module.name, printable(f"{name} {mismatch}"))
        return refused(item, type, mismatch)
