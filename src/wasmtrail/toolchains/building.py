"""Builds C and C++ sources into one WASI module with debug information."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from wasmtrail.errors import InputError, UsageError
from wasmtrail.frontend.binary.decode import decode
from wasmtrail.frontend.module import FUZZ_TARGET
from wasmtrail.toolchains import instrumentation, prebuilt, unwinding
from wasmtrail.toolchains.adapters import Mismatch, Signature, find_mismatches, noexcept_export
from wasmtrail.toolchains.compilers import Compiler, Language, find_compiler
from wasmtrail.toolchains.flags import split_flags
from wasmtrail.toolchains.large_sources import FULL_SELECTOR
from wasmtrail.toolchains.libraries import (
    ALWAYS_LINKED,
    SOURCES,
    libraries_for,
    members_for,
    operators_for,
)
from wasmtrail.toolchains.objects import ObjectFile, missing
from wasmtrail.toolchains.process import run
from wasmtrail.toolchains.sources import SourceCompiler, TranslationUnit, as_argument, unit_for
from wasmtrail.toolchains.sv_comp import (
    NEVER_INLINE,
    apply_conventions,
    is_task,
    may_have_inlined_error,
)

_HEADER_SUFFIXES = {".h", ".hh", ".hpp", ".hxx"}
_LINK_FLAGS = (
    # Below the data, the stack overflows into a trap. It has the size that Linux gives it.
    *("--stack-first", "-z", f"stack-size={8 << 20}"),
    *("--import-undefined", "--no-demangle", "--no-color-diagnostics"),
)
_FROM_LIBC = ("malloc", "calloc", "free")
# Unoptimised, clang adds a constant index to a global's address without cutting it to 32 bits.
_OFFSET_TOO_WIDE = "LEB is outside Varint32 range"

# What clang calls `int main(void)`, a main with two parameters, and any other main.
_PLAIN_MAIN, _MAIN_WITH_ARGUMENTS, _OTHER_MAIN = "__main_void", "__main_argc_argv", "main"
_MAINS = (_PLAIN_MAIN, _MAIN_WITH_ARGUMENTS, _OTHER_MAIN)
_ORIGINAL_MAIN = "__original_main"
# See `paths.c`.
_FIND_PATHS = ("__wasilibc_find_relpath", "__wasilibc_find_relpath_alloc")


def build(
    sources: Sequence[Path],
    *,
    include_dirs: Sequence[str | Path] = (),
    defines: Sequence[str] = (),
    cflags: Sequence[str] = (),
    entry: str | None = None,
    exports: Sequence[str] = (),
    exports_allocator: bool = False,
    checks: Collection[str] = ("memory",),
    use_cache: bool = True,
    notify: Callable[[str], None] | None = None,
    deadline: float | None = None,
) -> bytes:
    """The module. The same files, options, directory and compiler give the same bytes.

    It exports `_start`, or if `entry` names a function other than main, that function and
    `__wasm_call_ctors`, which must be called first. `exports` are several such functions.
    Undefined functions are imported from `env`.
    It is prepared for `checks`, and for those that the flags name as sanitizers.
    `use_cache` concerns the sources' objects; the libraries are always cached. `notify` is told
    of a long wait. Raises `TimeoutError` once `time.monotonic()` passes `deadline`.
    """
    sources = [source for source in sources if source.suffix.lower() not in _HEADER_SUFFIXES]
    if not sources:
        raise UsageError("there is no C or C++ source to build; headers are found with -I")
    compile_flags, link_flags = split_flags(cflags)
    link_flags += ["--export=malloc"] * exports_allocator
    compile_flags += [f"-I{as_argument(directory)}" for directory in include_dirs]
    compile_flags += [f"-D{define}" for define in defines]

    with tempfile.TemporaryDirectory(prefix="wasmtrail-") as directory:
        scratch = Path(directory)
        units = [unit_for(source, scratch / f"{i}.o") for i, source in enumerate(sources)]
        compiler = find_compiler()
        prepared = instrumentation.instrument(compiler, compile_flags, checks, scratch, deadline)
        source_compiler = SourceCompiler(compiler, prepared.flags, scratch, use_cache, deadline)
        source_compiler.compile(units)
        if may_have_inlined_error([ObjectFile(unit.object) for unit in units]):
            for unit in units:
                unit.flags += NEVER_INLINE
            source_compiler.compile(units)
        language: Language = "c++" if any(unit.language == "c++" for unit in units) else "c"
        libraries = libraries_for(compiler, language, scratch, notify, deadline)
        linker = _Linker(compiler, language, libraries, link_flags, scratch, deadline)
        try:
            binary = _Program(units, linker).link(entry, exports)
        except InputError as error:
            if _OFFSET_TOO_WIDE not in str(error):
                raise
            for unit in units:
                unit.flags += FULL_SELECTOR
            source_compiler.compile(units)
            binary = _Program(units, linker).link(entry, exports)
        as_it_was = prebuilt.linked_in(link_flags, scratch)
        return binary + prepared.note(as_it_was, has_classes=language == "c++")


class _Linked(NamedTuple):
    binary: bytes | None
    messages: str


class _Linker(NamedTuple):
    compiler: Compiler
    language: Language
    libraries: Path
    flags: Sequence[str]
    scratch: Path
    deadline: float | None

    def link(
        self, units: Sequence[TranslationUnit], extras: Sequence[str], exports: Sequence[str]
    ) -> _Linked:
        """`extras` are objects in `libraries`."""
        output = self.scratch / "program.wasm"
        exported = [f"--export={name}" for name in (*exports, "__wasm_call_ctors")]
        objects = [ObjectFile(unit.object) for unit in units]
        on_demand = members_for(objects, self.libraries)
        on_demand += operators_for(objects) if self.language == "c++" else []
        changes_directory = "chdir" in missing(objects)
        unwinds = unwinding.link_flags(self.language, has_start=not exports)
        arguments: list[str | Path] = [
            *_LINK_FLAGS,
            *(f"--wrap={name}" for name in _FIND_PATHS[: 1 + changes_directory]),
            *(["--no-entry", *exported] if exports else []),
            *(unwinds if self.compiler.has_exceptions else ()),
            *instrumentation.link_arguments(objects, self.libraries, "--strip-all" in self.flags),
            *(unit.object for unit in units),
            *(self.libraries / name for name in [*ALWAYS_LINKED, *extras, *on_demand]),
            *self.flags,
            *prebuilt.map_flags(self.flags, self.scratch),
        ]
        command = self.compiler.link(self.language, arguments, output, self.libraries, not exports)
        [result] = run([command], self.deadline)
        return _Linked(output.read_bytes() if result.succeeded else None, result.output)


class _Program:
    """Links the user's objects, adding what their symbols and the linker show to be missing."""

    def __init__(self, units: Sequence[TranslationUnit], linker: _Linker) -> None:
        self._units = units
        self._objects = [ObjectFile(unit.object) for unit in units]
        self._defined = {name for each in self._objects for name in each.defined}
        self._glue: list[TranslationUnit] = []
        self._extras: list[str] = []
        self._linker = linker
        self._scratch = linker.scratch
        self._glue_compiler = SourceCompiler(
            linker.compiler, ["-g0", "-w"], linker.scratch, False, linker.deadline
        )
        self._adapted: set[tuple[str, str]] = set()

    def link(self, entry: str | None, exports: Sequence[str]) -> bytes:
        if entry and entry not in ("main", "_start", FUZZ_TARGET):
            exports = [entry, *exports]
        for name in exports:
            if name not in self._defined and (name == entry or name not in _FROM_LIBC):
                cause = f'defines no function {name} that is global and, in C++, extern "C"'
                raise InputError(self._units[0].source, cause)
        if is_task(self._objects):
            apply_conventions(self._objects)
            self._extras.append("sv_comp.o")
        main = None if exports else self._choose_main(entry)
        linked = self._attempt(exports)
        misfits = {mismatch.function for mismatch in find_mismatches(linked.messages)}
        if main == _OTHER_MAIN or main in misfits:
            self._add_glue(SOURCES / "start/unusual_main.c", [f"-DMAIN={main}"])
            linked = self._attempt(exports)
        while self._adapt(find_mismatches(linked.messages)):
            linked = self._attempt(exports)
        if exports and self._linker.language == "c++" and self._linker.compiler.has_exceptions:
            linked = self._attempt(self._with_noexcept(exports, self._checked(linked)))
        return self._checked(linked)

    def _with_noexcept(self, exports: Sequence[str], binary: bytes) -> list[str]:
        """Does for exports what `exceptions.cpp` does for main. Gives those that remain as is."""
        module, wrappers = decode(binary, ""), {}
        for name in (each for each in exports if each in self._defined):
            type = module.functions[module.exports[name].position]
            signature = Signature(type.params, "".join(type.results) or "void", "")
            if wrapper := noexcept_export(name, signature):
                wrappers[name] = wrapper
        (source := self._scratch / "exports.cpp").write_text("".join(wrappers.values()))
        self._add_glue(source)
        return [f"wasmtrail_export_{name}" if name in wrappers else name for name in exports]

    def _attempt(self, exports: Sequence[str]) -> _Linked:
        return self._linker.link([*self._units, *self._glue], self._extras, exports)

    def _choose_main(self, entry: str | None) -> str | None:
        """The program's own, or None if `_start` is to call its fuzz target."""
        main = next((name for name in _MAINS if name in self._defined), None)
        if FUZZ_TARGET in self._defined and (main is None or entry != "main"):
            self._add_fuzzer(None if entry == FUZZ_TARGET else self._strong_main())
            return None
        if main is None or entry == FUZZ_TARGET:
            raise InputError(
                self._units[0].source,
                f"defines no {FUZZ_TARGET}"
                if entry == FUZZ_TARGET
                else f"defines neither main nor {FUZZ_TARGET}; "
                "add one, or name the function to explore with --entry",
            )
        return main

    def _strong_main(self) -> str | None:
        """A weak one is a stand-in for libFuzzer's, which would replace it."""
        for each in self._objects:
            is_weak = each.weak.intersection(each.defined, (*_MAINS, _ORIGINAL_MAIN))
            if not is_weak and (main := next((n for n in _MAINS if n in each.defined), None)):
                return main
        return None

    def _add_fuzzer(self, main: str | None) -> None:
        """With `main`, an input chooses between that and the target, so neither goes unexplored."""
        renamed = {name: f"own{name}" for name in (_PLAIN_MAIN, _ORIGINAL_MAIN)}
        for each in self._objects:
            each.redirect(renamed)
        if main is None:
            self._extras.append("fuzzer.o")
            return
        caller = "wasmtrail_own_main"
        self._add_glue(SOURCES / "start/fuzzer.c", [f"-DOWN_MAIN={caller}"])
        flags = [f"-DMAIN={renamed.get(main, main)}", f"-D{_PLAIN_MAIN}={caller}"]
        self._add_glue(SOURCES / "start/unusual_main.c", flags)

    def _adapt(self, mismatches: Sequence[Mismatch]) -> bool:
        ours = {str(unit.object) for unit in [*self._units, *self._glue]}
        adapters = []
        for mismatch in mismatches:
            if mismatch.call.file.endswith("/sv_comp.o"):  # The task's definition is to yield.
                mismatch = mismatch._replace(call=mismatch.definition, definition=mismatch.call)
            file = mismatch.call.file
            call, is_of_libc = (file, mismatch.function), mismatch.definition.file not in ours
            if file in ours and call not in self._adapted and mismatch.can_adapt(is_of_libc):
                name = f"wasmtrail_adapter_{len(self._adapted)}"
                self._adapted.add(call)
                adapters.append(mismatch.adapter(name))
                ObjectFile(Path(file)).redirect({mismatch.function: name})
        if adapters:
            source = self._scratch / f"adapters-{len(self._glue)}.c"
            source.write_text("".join(adapters))
            self._add_glue(source)
        return bool(adapters)

    def _add_glue(self, source: Path, flags: Sequence[str] = ()) -> None:
        unit = unit_for(source, self._scratch / f"glue-{len(self._glue)}.o")
        unit.flags += flags
        self._glue.append(unit)
        self._glue_compiler.compile([unit])

    def _checked(self, linked: _Linked) -> bytes:
        if linked.binary is None:
            messages = self._readable(linked.messages).strip()
            raise InputError(self._units[0].source, f"cannot be linked:\n{messages}")
        for function, call, definition in find_mismatches(linked.messages):
            # The linker's trap is in the module only if the call might be reached.
            if f"signature_mismatch:{function}".encode() in linked.binary:
                raise InputError(
                    self._readable(call.file),
                    f"calls {function} as {call}, but {self._readable(definition.file)} defines it "
                    f"as {definition}; declare it before use, with the type of its definition",
                )
        return linked.binary

    def _readable(self, messages: str) -> str:
        """With sources in place of temporary files."""
        for unit in self._units:
            messages = messages.replace(str(unit.object), unit.source)
        for directory in (self._linker.libraries, self._scratch):
            messages = messages.replace(f"{directory}/", "")
        return re.sub(r"^wasm-ld: ", "", messages, flags=re.M)
