"""Builds a Rust file that is no target of a package, with rustc alone."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from wasmtrail.toolchains.rust.compiler import Build
from wasmtrail.toolchains.rust.targets import BuildError, Library, Mode, Target, read_text

_OTHER_FILES = re.compile(r"\bmod\s+\S+\s*;|\binclude!")


class LoneFile:
    def __init__(self, source: Path, build: Build) -> None:
        self._build = build
        self.text = read_text(source)
        self.has_other_sources = bool(_OTHER_FILES.search(self.text))
        self.targets = [Target(re.sub(r"\W", "_", source.stem, flags=re.ASCII), source, "bin")]

    def module(self, target: Target, mode: Mode, link_flags: Sequence[str] = ()) -> bytes:
        """A file with no `main` is a library, unless a program is needed to link to."""
        try:
            return self._compile(target, mode, "bin", "program.wasm", link_flags).read_bytes()
        except BuildError as error:
            if link_flags or not error.lacks_main:
                raise
        return self._compile(target, mode, "cdylib", "program.wasm").read_bytes()

    def library(self, target: Target) -> Library:
        return Library(self._compile(target, Mode.KANI, "rlib", "libfile.rlib"))

    def _compile(
        self, target: Target, mode: Mode, kind: str, output: str, link_flags: Sequence[str] = ()
    ) -> Path:
        flags = [f"--crate-name={target.name}", f"--crate-type={kind}", *mode.value, *link_flags]
        return self._build.compile(target.source, flags, output)
