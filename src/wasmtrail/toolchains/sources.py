"""Compiles C and C++ files to objects."""

from __future__ import annotations

import json
import os
import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

from wasmtrail.errors import InputError, UsageError
from wasmtrail.frontend.encoding import decode_source, encode_source
from wasmtrail.frontend.load import read_file
from wasmtrail.frontend.source_map.runtimes import is_runtime_file
from wasmtrail.toolchains.compilers import Compiler, Language, Zig
from wasmtrail.toolchains.large_sources import is_large, quicker_flags
from wasmtrail.toolchains.libraries import INCLUDE, POSIX_FLAGS
from wasmtrail.toolchains.process import Command, run
from wasmtrail.toolchains.sv_comp import KEEP_ERROR_CALLS

_CPP_SUFFIXES = {".cpp", ".cc", ".cxx", ".c++", ".cp", ".ii"}

_FLAGS = (
    # Lines, inlined calls and variables, with as few types as can be.
    *("-g", "-fno-standalone-debug"),
    *("-fno-color-diagnostics", "-Wno-date-time", "-Wno-unknown-warning-option"),
    "-Werror=invalid-source-encoding",
    *("-isystem", str(INCLUDE)),
)
_LANGUAGE_FLAGS: dict[Language, tuple[str, ...]] = {
    "c": (
        "-Wno-error=implicit-function-declaration",
        "-Wno-error=implicit-int",
        "-Wno-error=int-conversion",
        "-Wno-error=incompatible-pointer-types",
        "-Wno-error=incompatible-function-pointer-types",
        "-Wno-error=return-mismatch",
        "-Wno-error=return-type",
    ),
    "c++": (),
}
# The optimiser would remove a block that it can see all uses of, and the overflow with it.
_KEEP_ALLOCATIONS = tuple(
    f"-fno-builtin-{name}"
    for name in ("malloc", "calloc", "realloc", "free", "aligned_alloc", "strdup", "strndup")
)

_WIDE_ENCODING = re.compile(r"byte order mark detected in '(.*)', but")
_NOT_UTF8 = (
    "this literal is not UTF-8, so its bytes depend on a code page; save the file as UTF-8, "
    "or keep the bytes as they are with --cflags=-Wno-invalid-source-encoding"
)
_REDECLARED = re.compile(
    r"error: conflicting types for '(\w+)'\n(?:(?!.*error: ).*\n)*?"
    r"(.+?):\d+:\d+: note: previous declaration is here"
)
_UNREADABLE_DEPENDENCIES = re.compile(r"error: failed (to parse|parsing) 'tmp/")
_LIST_OF_FILES = "-MF"
_ERROR = re.compile(r"^(.+?):(\d+:\d+): (?:fatal )?error: ", re.MULTILINE)


@dataclass
class TranslationUnit:
    """A source file and how to compile it."""

    source: str
    object: Path
    language: Language
    flags: list[str] = field(default_factory=list)


def unit_for(source: Path, object: Path) -> TranslationUnit:
    return TranslationUnit(
        str(source), object, "c++" if source.suffix.lower() in _CPP_SUFFIXES else "c"
    )


def as_argument(path: str | Path) -> str:
    """Spelled so that it cannot be taken for an option or a response file."""
    return f"./{path}" if str(path).startswith(("-", "@")) else str(path)


class SourceCompiler:
    def __init__(
        self,
        compiler: Compiler,
        flags: Sequence[str],
        scratch: Path,
        use_cache: bool,
        deadline: float | None,
    ) -> None:
        optimising = any(flag.startswith("-O") and flag != "-O0" for flag in flags)
        self._compiler, self._is_optimising = compiler, optimising
        self._flags = [*(_KEEP_ALLOCATIONS if optimising else ()), *flags]
        self._scratch = scratch
        self._use_cache = use_cache
        self._deadline = deadline
        self._copies: dict[str, Path] = {}
        self._hidden: set[tuple[str, str]] = set()

    def compile(self, units: Sequence[TranslationUnit]) -> None:
        """Tries again for as long as an error shows a better way to compile the file."""
        for unit in units:
            self._transcode(unit.source)
        self._hasten(units)
        while units:
            known = {*self._copies, *self._hidden}
            results = run(self._commands(units), self._deadline)
            failed = []
            for unit, result in zip(units, results, strict=True):
                if not result.succeeded:
                    if not self._adjust(unit, result.output, known):
                        raise _compile_error(unit.source, result.output)
                    failed.append(unit)
                elif not _is_object(unit.object):
                    raise UsageError("the flags make the compiler write something other than code")
            units = failed

    def _hasten(self, units: Sequence[TranslationUnit]) -> None:
        if self._is_optimising or not isinstance(self._compiler, Zig):
            return
        large = [unit for unit in units if unit.language == "c" and is_large(unit.source)]
        texts = run([self._command(unit, ["-E"], self._scratch) for unit in large], self._deadline)
        for unit, text in zip(large, texts, strict=True):
            unit.flags += quicker_flags(text.output) if text.succeeded else []

    def _commands(self, units: Sequence[TranslationUnit]) -> list[Command]:
        if not (self._use_cache and self._compiler.has_cache) or self._copies:
            return [self._command(unit, ["-c", "-o", unit.object], self._scratch) for unit in units]
        # The cache checks the headers that were read before, but not that they are still the ones
        # to be found. So what the preprocessor makes of the file goes into a flag without effect.
        texts = run([self._command(unit, ["-E"], self._scratch) for unit in units], self._deadline)
        digests = [sha256(os.fsencode(text.output)).hexdigest() for text in texts]
        return [
            self._command(unit, ["-c", "-o", unit.object, f"-frandom-seed={digest}"], None)
            for unit, digest in zip(units, digests, strict=True)
        ]

    def _command(
        self, unit: TranslationUnit, action: Sequence[str | Path], private_cache: Path | None
    ) -> Command:
        arguments: list[str | Path] = [
            *("-O0", *_FLAGS, *_LANGUAGE_FLAGS[unit.language]),
            # Said outright because zig's cache does not tell working directories apart.
            f"-fdebug-compilation-dir={os.getcwd()}",
            *unit.flags,
            # One list of flags serves both languages.
            *(flag for flag in self._flags if _suits(flag, unit.language)),
            *("-fno-lto", *KEEP_ERROR_CALLS, *POSIX_FLAGS, *self._overlay()),
            *("-x", unit.language, *self._input(unit.source), *action),
        ]
        return self._compiler.compile(unit.language, arguments, private_cache)

    def _input(self, source: str) -> list[str | Path]:
        """Clang passes its input's base name to itself, where `@x.c` means the flags in `x.c`."""
        if not os.path.basename(source).startswith("@"):
            return [as_argument(source)]
        (empty := self._scratch / "empty.c").touch()
        return ["-include", as_argument(source), empty]

    def _adjust(self, unit: TranslationUnit, output: str, known: Collection[object]) -> bool:
        """`known` are the changes that were in force when the compiler gave this output."""
        if wide := _WIDE_ENCODING.search(output):
            self._transcode(wide[1])
            return wide[1] in self._copies and wide[1] not in known
        redeclared = {pair for pair in _REDECLARED.findall(output) if is_runtime_file(pair[1])}
        if redeclared.difference(known):
            for function, header in sorted(redeclared - self._hidden):
                self._hide(function, header)
            self._hidden |= redeclared
            return True
        # Zig has clang list the files that it read, and cannot read some names in that list. It
        # leaves the list alone if it is asked for, and then caches nothing.
        if _UNREADABLE_DEPENDENCIES.search(output) and _LIST_OF_FILES not in unit.flags:
            unit.flags += ["-MD", _LIST_OF_FILES, f"{unit.object}.d"]
            return True
        # `.C` is C++ on Unix and C where names are upper case, and other suffixes say nothing.
        if unit.language == "c" and not unit.source.endswith((".c", ".i")):
            unit.language = "c++"
            return True
        return False

    def _transcode(self, file: str) -> None:
        """Makes a copy if the file cannot be compiled as it is. Positions stay the same."""
        if file in self._copies or (os.path.isfile(file) and os.path.getsize(file) == 0):
            return
        data = read_file(file)
        if b"\0" in data[:4] or data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
            data = encode_source(decode_source(data, file))
            self._replace(file, data)

    def _hide(self, function: str, header: str) -> None:
        """The program's own prototype of a libc function may be right only for another libc."""
        content = read_file(str(self._copies.get(header, header)))
        before, after = f"#define {function} __hidden_{function}\n", f"\n#undef {function}\n"
        self._replace(header, before.encode() + content + after.encode())

    def _replace(self, file: str, content: bytes) -> None:
        copy = self._copies.setdefault(file, self._scratch / f"copy-{len(self._copies)}")
        copy.write_bytes(content)

    def _overlay(self) -> list[str | Path]:
        """Has clang read the copies, under the names of the originals."""
        if not self._copies:
            return []
        roots = [
            {"type": "file", "name": os.path.abspath(file), "external-contents": str(copy)}
            for file, copy in self._copies.items()
        ]
        description = {"version": 0, "use-external-names": False, "roots": roots}
        overlay = self._scratch / "overlay.json"
        overlay.write_bytes(os.fsencode(json.dumps(description, ensure_ascii=False)))
        return ["-ivfsoverlay", overlay]


def _is_object(file: Path) -> bool:
    return file.is_file() and file.read_bytes().startswith(b"\0asm")


def _suits(flag: str, language: Language) -> bool:
    return not flag.startswith("-std=") or ("++" in flag) == (language == "c++")


def _compile_error(source: str, output: str) -> InputError:
    """Starts at the first error, whose place becomes that of the message."""
    first = _ERROR.search(output)
    if first is None:
        return InputError(source, f"cannot be compiled:\n{output.strip()}")
    lines = output[first.end() :].strip().splitlines()
    if "invalid-source-encoding" in lines[0]:
        lines = [_NOT_UTF8]
    shown = lines if len(lines) <= 60 else [*lines[:60], f"({len(lines) - 60} more lines)"]
    return InputError(first[1].removeprefix("./"), "\n".join(shown), first[2])
