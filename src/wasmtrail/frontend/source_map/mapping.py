"""Turns places in a module into function names, files and lines."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from wasmtrail.frontend.module import FunctionType, Module
from wasmtrail.frontend.source_map.demangle import demangle
from wasmtrail.frontend.source_map.own_lines import FunctionLines
from wasmtrail.frontend.source_map.runtimes import is_runtime_file, is_runtime_function
from wasmtrail.results import Frame

if TYPE_CHECKING:
    from wasmtrail.frontend.source_map.call_places import GoTables
    from wasmtrail.frontend.source_map.debug_info import CompilationUnit, DebugInfo, Declaration

# What clang renames C's main to. Where there are several, each calls the one before it.
_MAIN_SYMBOLS = ("main", "__main_argc_argv", "__original_main", "__main_void")

# Kept for as long as the module is, for which the decoder of its last function stands.
_PARSED: WeakKeyDictionary[object, DebugInfo] = WeakKeyDictionary()


class SourceMap:
    """Offsets count from the binary's start. Files below the working directory are relative."""

    def __init__(self, module: Module) -> None:
        self._module = module
        self._frames: dict[tuple[int, int], tuple[Frame, ...]] = {}
        try:
            self._directory = os.path.join(os.getcwd(), "")
        except OSError:
            self._directory = ""

    def frames(self, function_index: int, offset: int) -> tuple[Frame, ...]:
        """Innermost first: the calls inlined at `offset`, then the function itself."""
        key = (function_index, offset)
        if key not in self._frames:
            unit = self._unit_at(offset)
            calls = unit.calls_at(offset - self._module.code_section_offset) if unit else []
            self._frames[key] = tuple(
                Frame(name or self.function_name(function_index), offset, self._shown(file), *rest)
                for name, (file, *rest) in calls
            ) or (self._frame_without_dwarf(function_index, offset),)
        return self._frames[key]

    def function_name(self, index: int) -> str:
        symbol = self._symbols.get(index)
        if self._go and index in self._go.names:
            return self._go.names[index]
        return demangle(symbol) if symbol else f"func[{index}]"

    def is_user_code(self, frame: Frame) -> bool:
        """False for the libraries of C, C++ and Rust, and for our own."""
        if self._go and self._go.is_library(frame.function, frame.file):
            return False
        if frame.file is not None:
            return not is_runtime_file(os.path.join(self._directory, frame.file))
        if self._unit_at(frame.offset) is None and self._describes_user_code:
            return False
        return not is_runtime_function(frame.function)

    def is_user_function(self, index: int) -> bool:
        code = self._module.code.get(index)
        if code is None:
            return False
        if self._go:
            start = self._go.start(index)
            return not self._go.is_library(self.function_name(index), start and start.file)
        unit = self._unit_at(code.end - 1)
        if unit and is_runtime_file(unit.file):
            return False
        # The first row is the function's own heading, whatever is inlined after it.
        file = next((file for _, file, _ in self.lines(index)), None)
        name = self.function_name(index) if file is None else ""
        return self.is_user_code(Frame(name, code.end - 1, file))

    def lines(self, function_index: int) -> list[tuple[int, str, int]]:
        """The offset, file and line of each instruction that starts a row of the line table."""
        return [row for row in self.rows(function_index) if row[2]]

    def rows(self, function_index: int) -> list[tuple[int, str, int]]:
        """Also with the rows for code that belongs to no line, which have the number 0."""
        code = self._module.code.get(function_index)
        unit = self._unit_at(code.end - 1) if code else None
        if code is None or unit is None:
            return []
        base = self._module.code_section_offset
        places = dict(unit.rows(code.start - base, code.end - base))
        return [
            (base + address, place.file.removeprefix(self._directory), place.line or 0)
            for address, place in places.items()
            if place and place.file
        ]

    def own_lines(self) -> Iterator[FunctionLines]:
        """For each function of the user's source files, also if the linker dropped it."""
        base = self._module.code_section_offset
        for unit in self._debug_info.units if self._debug_info else ():
            if is_runtime_file(unit.file):
                continue
            files = {
                number: file.removeprefix(self._directory)
                for number, file in unit.files.items()
                if not is_runtime_file(os.path.join(self._directory, file))
            }
            for states in unit.sequences():
                address, file, line, _ = states[0]
                name = partial(self._name_at, unit, address, file, line)
                yield FunctionLines(states, files, base, unit.is_live(address), name)

    def _name_at(self, unit: CompilationUnit, address: int, file: int, line: int) -> str:
        offset = self._module.code_section_offset + address
        for index, code in self._module.code.items() if unit.is_live(address) else ():
            if offset < code.end:
                return self.function_name(index)
        return unit.name_of_function_at(file, line) or f"{self._shown(unit.files[file])}:{line}"

    def _frame_without_dwarf(self, index: int, offset: int) -> Frame:
        name, place = self.function_name(index), None
        if self._go:
            place = self._go.place(index, offset)
        elif ("env", "abort") in (item[:2] for item in self._module.imports):
            from wasmtrail.frontend.source_map.call_places import assemblyscript_abort

            place = assemblyscript_abort(self._module, index, offset)
        file, line, column = place or (None, None, None)
        return Frame(name, offset, self._shown(file), line, column)

    @cached_property
    def _go(self) -> GoTables | None:
        if "go:buildid" not in self._module.custom_sections:
            return None
        from wasmtrail.frontend.source_map.call_places import GoTables

        return GoTables(self._module)

    def locals_of(self, function_index: int) -> list[Declaration]:
        """Those of calls that were inlined into it too, but none that the compiler made up."""
        last = self._module.code[function_index].end - 1
        unit = self._unit_at(last)
        found = unit.locals_at(last - self._module.code_section_offset) if unit else ()
        return [self._as_shown(each) for each in found if each.place.line]

    def global_at(self, address: int) -> Declaration | None:
        """The variable that starts at this address of the memory."""
        units = self._debug_info.units if self._debug_info else []
        found = (unit.global_at(address) for unit in units if not is_runtime_file(unit.file))
        return next((self._as_shown(each) for each in found if each), None)

    def _as_shown(self, variable: Declaration) -> Declaration:
        place = variable.place
        return variable._replace(place=place._replace(file=self._shown(place.file)))

    def _shown(self, file: str | None) -> str | None:
        return file and file.removeprefix(self._directory)

    def _unit_at(self, offset: int) -> CompilationUnit | None:
        if self._debug_info is None:
            return None
        return self._debug_info.unit_at(offset - self._module.code_section_offset)

    @cached_property
    def _debug_info(self) -> DebugInfo | None:
        module = self._module
        if ".debug_info" not in module.custom_sections or not module.code:
            return None
        from wasmtrail.frontend.source_map.debug_info import DebugInfo

        last = module.code[len(module.functions) - 1]
        if last.decode not in _PARSED:
            size = last.end - module.code_section_offset
            _PARSED[last.decode] = DebugInfo(module.custom_sections, size)
        return _PARSED[last.decode]

    @cached_property
    def _describes_user_code(self) -> bool:
        """If so, code without debug information is taken to come from a library."""
        units = self._debug_info.units if self._debug_info else []
        return any(unit.ranges and not is_runtime_file(unit.file) for unit in units)

    @cached_property
    def _symbols(self) -> dict[int, str]:
        module = self._module
        imported = [item for item in module.imports if isinstance(item.type, FunctionType)]
        symbols = {index: f"{item.module}.{item.name}" for index, item in enumerate(imported)}
        for name, export in reversed(list(module.exports.items())):
            if export.kind == "function" and name:
                symbols[export.position] = name
        symbols.update((index, name) for index, name in module.function_names.items() if name)
        mains = {name: index for index, name in symbols.items() if name in _MAIN_SYMBOLS}
        if mains:
            symbols[mains[min(mains, key=_MAIN_SYMBOLS.index)]] = "main"
        return symbols
