"""The checks of everything in memory but the heap."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

from wasmtrail.catalog.checks import rows_of
from wasmtrail.checks.heap.word_reads import reads_whole_words
from wasmtrail.checks.variables.layout import Layout, layout_of
from wasmtrail.frontend import build_note
from wasmtrail.frontend.c_stack import CStack
from wasmtrail.frontend.module import Module, Program
from wasmtrail.guest import Check, Failure, Guard, Guest, HostFunction, native_function, words

if TYPE_CHECKING:
    from wasmtrail.checks.variables.naming import Names, Variable

# The numbers of parameters and results of the functions in `support/sanitizer.c`.
_FUNCTIONS = {
    **{f"__asan_set_shadow_0{bytes}": (2, 0) for bytes in range(8)},
    **{f"__asan_set_shadow_f{kind}": (2, 0) for kind in (1, 2, 3, 8)},
    **{f"__asan_{change}poison_stack_memory": (2, 0) for change in ("", "un")},
    **{f"__asan_{change}poison_memory_region": (2, 0) for change in ("", "un")},
    "__asan_alloca_poison": (2, 0),
    "__asan_allocas_unpoison": (2, 0),
    **{f"wasmtrail_{event}": (0, 0) for event in ("throwing", "caught", "landed")},
    "__asan_register_globals": (2, 0),
    "__asan_poison_cxx_array_cookie": (1, 0),
    "__asan_load_cxx_array_cookie": (1, 1),
    "__sanitizer_annotate_contiguous_container": (4, 0),
    "wasmtrail_frame_room": (2, 0),
    "wasmtrail_enter_frame": (1, 1),
    "wasmtrail_leave_frame": (2, 0),
}
_ALIASES = {
    "__asan_stack_malloc_always_": "wasmtrail_enter_frame",
    "__asan_stack_free_": "wasmtrail_leave_frame",
}
# Further than this from every variable, an access is not described by one.
_MOST_DISTANCE = 4096
_WIDEST_FIELD = 1 << 20


class Variables(Check):
    """Only for the main module, since that is where a program in C keeps them."""

    name = "memory"

    def __init__(self, program: Program, stack: CStack | None, checks: Collection[str]) -> None:
        self._module = module = program.main
        noted = build_note.words_of(module)
        is_alone = bool(module.memories) and not any(each.memories for _, each in program.libraries)
        is_wanted = is_alone and any(row.variable_faults for row in rows_of(checks))
        self._layout = layout_of(module, stack) if is_wanted else Layout()
        self._functions = _instrumentation(module) if is_wanted and noted else {}
        self.has_red_zones = bool(is_wanted and noted and build_note.LAYOUT in noted)
        self.is_in_force = self.uses_guards = self.has_red_zones or self._layout != Layout()
        if self.uses_guards:
            self.assumptions = self._lacking(is_ours=noted is not None)

    def begin(self, guest: Guest) -> None:
        if not (self.uses_guards and (sanitizer := guest.sanitizer())):
            return
        null_size, stack_pointer, constants = self._layout
        if stack_pointer is None:
            sanitizer.change_guards(0, null_size, 0, Guard.NULL)
        else:
            guest.guard_below_stack(null_size, stack_pointer)
        sanitizer.change_guards(constants.start, len(constants), 0, Guard.CONSTANT)

    def overrides(self, module: Module) -> Mapping[int, HostFunction]:
        return self._functions if module is self._module else {}

    def reads_whole_words(self, module: Module, function: int) -> bool:
        return self.has_red_zones and reads_whole_words(module, function)

    def explain(self, guest: Guest, kind: str, address: int, base: int) -> Failure | None:
        if kind == "null-dereference":
            cause = "a null" if address < _WIDEST_FIELD else "a null or a stale"
            return Failure(kind, f"accessed address {address:#x}, by way of {cause} pointer")
        if kind == "invalid-free" and self.has_red_zones:
            for variable in (self.local_near(guest, address), self.global_near(guest, address)):
                if variable and not variable.distance(address):
                    return Failure(kind, f"freed {variable.text}, which is not a heap block")
        if kind in ("stack-buffer-overflow", "use-after-scope"):
            variable = self.local_near(guest, address)
        elif kind in ("global-buffer-overflow", "write-to-constant"):
            variable = self.global_near(guest, address)
        else:
            return None
        return Failure(
            kind, _message(kind, address, variable), variable.made_at if variable else ()
        )

    def local_near(self, guest: Guest, address: int) -> Variable | None:
        return _if_near(self._names(guest).local_near(address), address)

    def global_near(self, guest: Guest, address: int) -> Variable | None:
        return _if_near(self._names(guest).global_near(address), address)

    def _names(self, guest: Guest) -> Names:
        from wasmtrail.checks.variables.naming import Names

        sanitizer = guest.sanitizer()
        assert sanitizer is not None
        return Names(self._module, guest, sanitizer)

    def _lacking(self, *, is_ours: bool) -> list[str]:
        lines = []
        if not self.has_red_zones:
            cause = "it was built without them" if is_ours else "wasmtrail did not build it"
            lines.append(f"the module's variables are not checked for overflows, as {cause}")
        if not self._layout.null_size:
            lines.append("null pointers are not checked, as the module may use address zero")
        if self._module.data and not self._module.function_names:
            lines.append("writes to constants are not checked, as the module is stripped")
        return lines


def _instrumentation(module: Module) -> dict[int, HostFunction]:
    named = module.named_functions()
    roles = {index: _ALIASES.get(name.rstrip("0123456789"), name) for index, name in named}
    return {
        index: native_function(module.functions[index], role)
        for index, role in roles.items()
        if role in _FUNCTIONS and module.functions[index] == words(*_FUNCTIONS[role])
    }


def _if_near(variable: Variable | None, address: int) -> Variable | None:
    return variable if variable and variable.distance(address) <= _MOST_DISTANCE else None


def _message(kind: str, address: int, variable: Variable | None) -> str:
    if kind == "write-to-constant":
        if variable is None or variable.distance(address):
            return f"wrote to address {address:#x}, which holds a constant"
        return f"wrote to offset {address - variable.start} of {variable.text}, which is constant"
    if variable is None:
        return f"accessed address {address:#x}, which lies outside every variable"
    offset = address - variable.start
    if kind == "use-after-scope":
        when = "its function had returned" if variable.has_returned else "its scope had ended"
        return f"accessed offset {offset} of {variable.text} after {when}"
    if 0 <= offset < variable.size:
        return f"an access at offset {offset} runs past the end of {variable.text}"
    return f"accessed offset {offset} of {variable.text}"
