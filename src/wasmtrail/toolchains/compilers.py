"""The two compilers that can build C and C++ for WASI: zig's clang, and a system one."""

from __future__ import annotations

import importlib.util
import os
import re
import shutil
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from wasmtrail.cache_folder import cache_folder
from wasmtrail.errors import UsageError
from wasmtrail.toolchains.process import Command, run

Language = Literal["c", "c++"]

# __DATE__ and __TIME__ would make every build a different module.
_REPRODUCIBLE = {"SOURCE_DATE_EPOCH": "0"}
# These change nothing in C that has no setjmp or longjmp.
_UNWINDING = (
    "-mcpu=lime1+exception_handling+reference_types",
    *("-mllvm", "-wasm-use-legacy-eh=false", "-mllvm", "-wasm-enable-sjlj"),
)
_EXCEPTIONS_AND_FILES = (
    "-fwasm-exceptions",
    "-U_LIBCPP_HAS_FILESYSTEM",
    "-D_LIBCPP_HAS_FILESYSTEM=1",
)
# In a system header, the compiler would let a `try` pass and drop its handlers.
_NO_EXCEPTIONS = (
    "-fno-exceptions",
    """-Dtry=_Pragma("GCC error \\"C++ exceptions need zig: pip install 'wasmtrail[c]'\\"") try""",
)


class Compiler(ABC):
    has_cache = False
    has_exceptions = False

    def __init__(self, executable: Path) -> None:
        self.executable = executable

    def identity(self) -> str:
        """Changes when the compiler does."""
        status = self.executable.stat()
        return f"{self.executable} {status.st_size} {status.st_mtime_ns}"

    @abstractmethod
    def compile(
        self, language: Language, arguments: Sequence[str | Path], private_cache: Path | None
    ) -> Command:
        """With `private_cache`, no object is taken from or left in the compiler's own cache."""

    @abstractmethod
    def link(
        self,
        language: Language,
        arguments: Sequence[str | Path],
        output: Path,
        libraries: Path,
        start: bool,
    ) -> Command:
        """`arguments` are wasm-ld's. `start` says whether to include `_start`."""

    @abstractmethod
    def prepare(self, libraries: Path, deadline: float | None) -> None:
        """Puts in `libraries` whatever `link` needs there."""


class Zig(Compiler):
    """Zig builds libc anew, for a minute, for each set of flags and each working directory. So it
    is asked for one copy, and we call its linker ourselves."""

    has_cache = has_exceptions = True
    _START = "crt1-command.o"
    _C_LIBRARIES = ("libc.a", "libzigc.a", "libcompiler_rt.a")
    UNWINDING = "libunwinding.a"
    """See `unwinding.py`."""

    def compile(
        self, language: Language, arguments: Sequence[str | Path], private_cache: Path | None
    ) -> Command:
        undo_defaults = ["-fno-sanitize=undefined", "-fno-stack-protector", "-UNDEBUG"]
        if language == "c++":
            mode = "_LIBCPP_HARDENING_MODE"
            undo_defaults += [f"-U{mode}", f"-D{mode}={mode}_NONE", *_EXCEPTIONS_AND_FILES]
        cache = {"ZIG_LOCAL_CACHE_DIR": str(private_cache)} if private_cache else {}
        return Command(
            [*self._driver(language), *_UNWINDING, *undo_defaults, *arguments],
            _REPRODUCIBLE | cache,
        )

    def link(
        self,
        language: Language,
        arguments: Sequence[str | Path],
        output: Path,
        libraries: Path,
        start: bool,
    ) -> Command:
        first = [libraries / self._START] if start else []
        last = [libraries / name for name in (self.UNWINDING, *self._C_LIBRARIES)]
        return Command([self.executable, "wasm-ld", *first, *arguments, *last, "-o", output])

    def prepare(self, libraries: Path, deadline: float | None) -> None:
        source = libraries / "empty.c"
        source.write_text("int main(void) { return 0; }\n")
        cache = Path(os.environ.get("ZIG_GLOBAL_CACHE_DIR") or cache_folder("zig")).absolute()
        command = Command(
            # Without debug information, which would be 30 times the size of the code.
            [*self._driver("c"), "-O2", "-s", source, "-o", libraries / "empty.wasm"],
            {"ZIG_VERBOSE_LINK": "1", "ZIG_GLOBAL_CACHE_DIR": str(cache)},
            self.executable.parent,
        )
        [result] = run([command], deadline)
        for name in (self._START, *self._C_LIBRARIES):
            found = re.search(rf"/(o/[0-9a-f]+/{re.escape(name)})\s", result.output)
            if not (result.succeeded and found):
                raise UsageError(f"zig could not build {name}:\n{result.output[-2000:].strip()}")
            shutil.copyfile(cache / found[1], libraries / name)

    def _driver(self, language: Language) -> list[str | Path]:
        return [self.executable, "cc" if language == "c" else "c++", "-target", "wasm32-wasi"]


class Clang(Compiler):
    def __init__(self, executable: Path, target_flags: Sequence[str]) -> None:
        super().__init__(executable)
        self._target_flags = target_flags

    def identity(self) -> str:
        return " ".join([super().identity(), *self._target_flags])

    def compile(
        self, language: Language, arguments: Sequence[str | Path], private_cache: Path | None
    ) -> Command:
        # With bulk memory, older versions keep errno thread-local, and crash on any other model.
        features = "-mbulk-memory", "-ftls-model=local-exec"
        exceptions = _NO_EXCEPTIONS if language == "c++" else ()
        return Command([*self._driver(language), *features, *arguments, *exceptions], _REPRODUCIBLE)

    def link(
        self,
        language: Language,
        arguments: Sequence[str | Path],
        output: Path,
        libraries: Path,
        start: bool,
    ) -> Command:
        passed = [part for argument in arguments for part in ("-Xlinker", argument)]
        own: list[str | Path] = ["-o", output, *([] if start else ["-nostartfiles"])]
        return Command([*self._driver(language), *own, *passed, "-lwasi-emulated-process-clocks"])

    def prepare(self, libraries: Path, deadline: float | None) -> None:
        """The sysroot comes with its libraries built."""

    def _driver(self, language: Language) -> list[str | Path]:
        mode = "gcc" if language == "c" else "g++"
        return [self.executable, f"--driver-mode={mode}", *self._target_flags]


def find_compiler() -> Compiler:
    compiler = find_zig() or find_clang()
    if compiler is None:
        raise UsageError(
            'building C and C++ needs a toolchain: run pip install "wasmtrail[c]", or install '
            "clang with a WASI sysroot (set WASI_SDK_PATH or WASI_SYSROOT if it is not found)"
        )
    return compiler


def find_zig() -> Zig | None:
    package = importlib.util.find_spec("ziglang")
    if package is None or package.origin is None:
        return None
    executable = Path(package.origin).with_name("zig")
    return Zig(executable) if executable.exists() else None


def find_clang() -> Clang | None:
    sdk = Path(os.environ.get("WASI_SDK_PATH") or "/opt/wasi-sdk")
    executable = shutil.which("clang", path=sdk / "bin") or shutil.which("clang")
    if executable is None:
        return None
    usual = [sdk / "share/wasi-sysroot", Path("/usr/share/wasi-sysroot"), Path("/usr")]
    chosen = os.environ.get("WASI_SYSROOT")
    for sysroot in [Path(chosen).absolute()] if chosen else usual:
        for target in ("wasm32-wasip1", "wasm32-wasi"):
            if (sysroot / "lib" / target / "libc.a").exists():
                return Clang(Path(executable), [f"--target={target}", f"--sysroot={sysroot}"])
    return None
