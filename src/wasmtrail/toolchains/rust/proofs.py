"""Links the proofs of all of a project's targets together."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from wasmtrail.frontend.binary.loading import load_binary
from wasmtrail.toolchains.rust.compiler import Build
from wasmtrail.toolchains.rust.targets import BuildError, Library

_PREFIX = "proof:"


class Proofs:
    def __init__(self, libraries: Sequence[Library], build: Build) -> None:
        self._libraries, self._build = libraries, build
        self.module = self._link("cdylib", "proofs.wasm").read_bytes()
        """One that holds nothing else to run."""
        self.exports = load_binary(self.module, "").exports
        self._names = [name for name in self.exports if name.startswith(_PREFIX)]

    def __bool__(self) -> bool:
        return bool(self._names)

    def has(self, name: str) -> bool:
        """`name` is the end of a proof's path, perhaps with its place."""
        full_names = (f"::{each.removeprefix(_PREFIX)}" for each in self._names)
        return any(f"::{name}@" in each or each.endswith(f"::{name}") for each in full_names)

    def link_flags(self) -> list[str]:
        """Those that add the proofs to a program."""
        words = [self._link("staticlib", "libproofs.a"), *(f"--export={e}" for e in self._names)]
        return [f"-Clink-arg={word}" for word in words]

    def _link(self, kind: str, output: str) -> Path:
        """Through a crate that only depends on the libraries."""
        flags, uses = [f"--crate-type={kind}"], ""
        for number, library in enumerate(self._libraries):
            flags += f"--extern=target{number}={library.path}", *library.search_flags
            uses += f"extern crate target{number};"
        root = self._build.scratch / "wasmtrail_proofs.rs"
        root.write_text(uses)
        try:
            return self._build.compile(root, flags, output)
        except BuildError as error:
            if "error[E0152]" not in error.output:
                raise
        root.write_text(f"#![no_std] {uses}")  # A library has its own panic handler.
        return self._build.compile(root, flags, output)
