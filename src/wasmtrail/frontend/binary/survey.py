"""What a binary says of the tools that made it, and which features it uses."""

from __future__ import annotations

from contextlib import suppress

from wasmtrail.frontend.binary.reader import MALFORMED, Reader
from wasmtrail.frontend.binary.validate import switches
from wasmtrail.frontend.binary.wasmtime_library import RejectedError, validate_with
from wasmtrail.frontend.module import Module, ValueType

_OPTIONAL = {
    "multiple results": "wasm_multi_value",
    "SIMD": "wasm_simd",
    "tail calls": "wasm_tail_call",
    "multiple memories": "wasm_multi_memory",
    "bulk memory": "wasm_bulk_memory",
}


def features_of(module: Module) -> list[str]:
    """Of a module that uses features beyond WebAssembly 2.0, only those."""
    # Wasmtime cannot switch a feature off while one that builds on it is on.
    if module.features:
        return sorted(map(str, module.features))
    types = {type for each in module.functions for type in each.params + each.results}
    used = ["reference types"] if ValueType.EXTERNREF in types or module.tables[1:] else []
    for name, switch in _OPTIONAL.items():
        try:
            validate_with(module.binary, {**switches(), switch: False})
        except RejectedError:
            used.append(name)
    return used


def tools_of(module: Module) -> list[str]:
    """From the `producers` section, which nothing validates."""
    reader, tools = Reader(module.custom_sections.get("producers", b"")), []
    with suppress(*MALFORMED):
        for _ in range(reader.unsigned()):
            field = reader.name()
            for name, version in reader.vector(lambda: (reader.name(), reader.name())):
                if field != "language":
                    tools.append(f"{name} {version.partition(' (')[0]}".strip())
    return tools
