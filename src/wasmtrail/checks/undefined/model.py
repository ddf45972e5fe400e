"""Takes the calls that UBSan's checks make when they fail. Each ends the path."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from wasmtrail.frontend import build_note
from wasmtrail.frontend.module import FunctionType, Import, Module, Program
from wasmtrail.guest import Check, Failure, Guest, HostFunction
from wasmtrail.guest.answers import refused
from wasmtrail.runtime import Value
from wasmtrail.semantics.layout import layout_of

_HANDLER = "__ubsan_handle_"
# No test of UBSan's leads to these handlers: the program's own branches do.
_UNCONDITIONAL = (f"{_HANDLER}builtin_unreachable", f"{_HANDLER}missing_return")
# The code of these sanitizers keeps a shadow in the memory, which only their own runtimes make.
_OTHER_SANITIZERS = ("__asan_", "__hwasan_", "__msan_", "__tsan_")
_IS_NOT_SUPPORTED = (
    "belongs to a sanitizer's runtime, which is not supported; build without -fsanitize, or give "
    "wasmtrail the sources"
)


class Undefined(Check):
    name = "undefined"

    def __init__(self, program: Program) -> None:
        self.is_in_force = self.name in (build_note.words_of(program.main) or ()) or any(
            any(item.name.startswith(_HANDLER) for item in module.imports) or _own_handlers(module)
            for module in program.modules
        )

    def function(self, module: Module, item: Import) -> HostFunction | None:
        assert isinstance(item.type, FunctionType)
        if item.name.startswith(_OTHER_SANITIZERS):
            return refused(item, item.type, _IS_NOT_SUPPORTED, "unmodelled-call")
        return _handler(item.name, item.type) if item.name.startswith(_HANDLER) else None

    def overrides(self, module: Module) -> Mapping[int, HostFunction]:
        handlers = _own_handlers(module).items()
        return {index: _handler(name, module.functions[index]) for index, name in handlers}

    def passing_side(self, module: Module, function: int, offset: int) -> bool | None:
        from wasmtrail.checks.undefined.branches import passing_side

        imported = (item.name for item in module.imports if isinstance(item.type, FunctionType))
        handlers = {
            index
            for index, name in (*enumerate(imported), *_own_handlers(module).items())
            if name.startswith(_HANDLER) and not name.startswith(_UNCONDITIONAL)
        }
        return passing_side(layout_of(module.code[function]), offset, handlers)


def _own_handlers(module: Module) -> dict[int, str]:
    """Those of a runtime that was linked in, which would print a report and go on or trap."""
    names = module.function_names.items()
    return {at: name for at, name in names if name.startswith(_HANDLER) and at in module.code}


def _handler(name: str, type: FunctionType) -> HostFunction:
    def call(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
        from wasmtrail.checks.undefined.messages import describe

        check = name.removeprefix(_HANDLER).removesuffix("_abort")
        raise Failure("undefined-behaviour", describe(guest, check, arguments))

    return HostFunction(type, call)
