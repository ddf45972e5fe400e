"""Fits calls to functions that were declared implicitly, or wrongly, to their definitions.

Native linkers let such calls through and they usually work. wasm-ld turns them into traps, which
would pose as findings. So the caller is made to call an adapter.
"""

from __future__ import annotations

import re
from typing import NamedTuple

_SIDE = r">>> defined as \((.*?)\) -> (\w+) in (.*)"
_MISMATCH = re.compile(rf"function signature mismatch: (\w+)\n{_SIDE}\n{_SIDE}")
_C_TYPES = {"i32": "int", "i64": "long long", "f32": "float", "f64": "double", "void": "void"}


class Signature(NamedTuple):
    parameters: tuple[str, ...]
    result: str
    file: str
    """The object file that has it."""

    def __str__(self) -> str:
        return f"({', '.join(self.parameters)}) -> {self.result}"


class Mismatch(NamedTuple):
    function: str
    call: Signature
    definition: Signature

    def can_adapt(self, is_of_libc: bool) -> bool:
        """Whether the call would work natively. Spare arguments and results are harmless.

        libc may have one parameter more, for the arguments of a variadic function such as `open`.
        """
        call, definition = self.call, self.definition
        pairs = list(zip(call.parameters, definition.parameters, strict=False))
        if "void" not in (call.result, definition.result):
            pairs.append((call.result, definition.result))
        types = {*call.parameters, *definition.parameters, call.result, definition.result}
        return (
            types <= _C_TYPES.keys()
            and len(call.parameters) + is_of_libc >= len(definition.parameters)
            and all(one == other or {one, other} == {"i32", "i64"} for one, other in pairs)
        )

    def adapter(self, name: str) -> str:
        """The C definition of a function that takes the call and makes the right one."""
        given, taken = len(self.call.parameters), len(self.definition.parameters)
        arguments = ", ".join(f"p{i}" if i < given else "0" for i in range(taken))
        call = f"{name}_target({arguments})"
        if self.call.result == "void":
            body = f"{call};"
        elif self.definition.result == "void":
            body = f"{call}; return 0;"
        else:
            body = f"return {call};"
        return (
            f'{_prototype(f"{name}_target", self.definition)} __asm__("{self.function}");\n'
            f"{_prototype(name, self.call)} {{ {body} }}\n"
        )


def find_mismatches(linker_output: str) -> list[Mismatch]:
    def signature(parameters: str, result: str, file: str) -> Signature:
        return Signature(tuple(re.findall(r"\w+", parameters)), result, file)

    return [
        Mismatch(groups[0], signature(*groups[1:4]), signature(*groups[4:]))
        for groups in _MISMATCH.findall(linker_output)
    ]


def _prototype(name: str, signature: Signature) -> str:
    parameters = [f"{_C_TYPES[type]} p{i}" for i, type in enumerate(signature.parameters)]
    return f"{_C_TYPES[signature.result]} {name}({', '.join(parameters) or 'void'})"


def noexcept_export(function: str, signature: Signature) -> str | None:
    """C++ that is exported in place of `function`, so that an exception ends in std::terminate."""
    if not (
        function.isidentifier() and {*signature.parameters, signature.result} <= _C_TYPES.keys()
    ):
        return None
    target, export = f"wasmtrail_target_{function}", f"wasmtrail_export_{function}"
    arguments = ", ".join(f"p{i}" for i in range(len(signature.parameters)))
    return (
        f'extern "C" {_prototype(target, signature)} __asm__("{function}");\n'
        f'extern "C" [[clang::export_name("{function}")]] {_prototype(export, signature)}'
        f" noexcept {{ return {target}({arguments}); }}\n"
    )
