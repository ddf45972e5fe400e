"""Finds a rustc that can build for WASI, and builds the harness crates with it."""

from __future__ import annotations

import hashlib
import os
import shutil
import tempfile
from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from wasmtrail.cache_folder import cache_folder
from wasmtrail.errors import UsageError
from wasmtrail.toolchains.process import Command, run
from wasmtrail.toolchains.rust.targets import BuildError
from wasmtrail.toolchains.sources import as_argument

CRATES = Path(__file__).with_name("crates")
PROFILE = {"opt-level": "1", "debug-assertions": "true", "overflow-checks": "true"}

_TARGETS = ("wasm32-wasip1", "wasm32-wasi")
_LIBRARIES = {
    "wasmtrail": "wasmtrail/lib.rs",
    "kani": "kani.rs",
    "libfuzzer_sys": "libfuzzer_sys.rs",
}
_MACROS = "kani_macros"


class Rustc(NamedTuple):
    executable: str
    target: str
    target_libraries: Path
    """Where its standard library for the target lies."""

    def flags(self) -> list[str]:
        switched = (f"-C{name}={'on' if on == 'true' else on}" for name, on in PROFILE.items())
        return ["--edition=2021", f"--target={self.target}", "-Cdebuginfo=1", *switched]


class Build(NamedTuple):
    """What all the compiler's runs for one exploration share."""

    rustc: Rustc
    flags: Sequence[str]
    crates: Mapping[str, Sequence[str]]
    """See `harness_flags`."""
    scratch: Path
    deadline: float | None

    def explored_flags(self, declared: Container[str] = ()) -> list[str]:
        """For an explored crate. Cargo supplies the crates that it has `declared`."""
        crates = (flags for name, flags in self.crates.items() if name not in declared)
        return [*self.flags, *(flag for flags in crates for flag in flags)]

    def compile(self, source: Path, flags: Sequence[str], output: str) -> Path:
        """Without Cargo, into the scratch folder."""
        is_given = any(flag.startswith("--edition") for flag in self.flags)
        own = [f for f in self.rustc.flags() if not (is_given and f.startswith("--edition"))]
        line = [self.rustc.executable, as_argument(source), "--color=never", *own, *flags]
        path = self.scratch / output
        [result] = run([Command([*line, *self.explored_flags(), "-o", path])], self.deadline)
        if not result.succeeded:
            raise BuildError(result.output)
        return path


def find_rustc(directory: Path, deadline: float | None) -> Rustc:
    """rustup chooses a toolchain by the `directory`."""
    chosen = os.environ.get("RUSTC")
    found = (
        [shutil.which(chosen)]
        if chosen
        else [shutil.which("rustc", path=p) for p in (None, "/usr/bin")]
    )
    executables = list(dict.fromkeys(filter(None, found)))
    if not executables:
        raise UsageError("building Rust needs rustc: install it from https://rustup.rs")
    known: list[str] = []
    for executable in executables:
        for target in _TARGETS:
            query = [executable, f"--target={target}", "--print=target-libdir"]
            [result] = run([Command(query, {}, directory)], deadline)
            if result.succeeded:
                known.append(target)
                if (libraries := Path(result.output.strip().splitlines()[-1])).is_dir():
                    return Rustc(executable, target, libraries)
    raise UsageError(
        f"{executables[0]} has no WebAssembly target: run "
        f"`rustup target add {[*known, *_TARGETS][0]}`, "
        "or for Debian's rustc `apt install libstd-rust-dev-wasm32 lld`"
    )


def harness_flags(
    rustc: Rustc, directory: Path, scratch: Path, deadline: float | None
) -> dict[str, list[str]]:
    """By crate, the flags that make it available."""
    # The names of the standard library's files hold a hash of the compiler.
    digest = hashlib.sha256(repr((rustc, sorted(os.listdir(rustc.target_libraries)))).encode())
    for source in sorted(CRATES.rglob("*.rs")):
        digest.update(os.fsencode(source) + source.read_bytes())
    folder = Path(cache_folder("wasmtrail", "rust", digest.hexdigest()[:32]))
    if not all((folder / f"lib{name}.rlib").exists() for name in _LIBRARIES):
        built = scratch / "crates"
        _build_crates(rustc, built, directory, deadline)
        folder = _kept(built, folder)
    return {
        name: [f"-Ldependency={folder}", f"--extern={name}={folder}/lib{name}.rlib"]
        for name in _LIBRARIES
    }


def _build_crates(rustc: Rustc, folder: Path, directory: Path, deadline: float | None) -> None:
    def command(name: str, source: str, *flags: str) -> Command:
        common = [f"--crate-name={name}", f"--out-dir={folder}", f"-L{folder}", "--cap-lints=allow"]
        return Command([rustc.executable, CRATES / source, *common, *flags], {}, directory)

    def library(name: str, *uses: str) -> Command:
        externs = (f"--extern={each}" for each in uses)
        return command(name, _LIBRARIES[name], "--crate-type=rlib", *rustc.flags(), *externs)

    macros = command(_MACROS, f"{_MACROS}/lib.rs", "--crate-type=proc-macro", "--edition=2021")
    for commands in (
        [library("wasmtrail"), macros],
        [library("kani", "wasmtrail", _MACROS), library("libfuzzer_sys", "wasmtrail")],
    ):
        for result in run(commands, deadline):
            if not result.succeeded:
                raise UsageError(f"{rustc.executable} cannot build for WASI:\n{result.output}")


def _kept(built: Path, cached: Path) -> Path:
    """Moved whole, so that builds may run at once. A read-only cache is done without."""
    with suppress(OSError):
        cached.parent.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        cached.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cached.parent) as staging:
            os.rename(shutil.copytree(built, Path(staging, "crates")), cached)
        return cached
    return built
