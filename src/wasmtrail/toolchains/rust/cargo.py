"""What Cargo knows of a package, and the commands that build one of its targets."""

from __future__ import annotations

import hashlib
import json
import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from wasmtrail.cache_folder import cache_folder
from wasmtrail.errors import InputError, UsageError
from wasmtrail.toolchains.process import Command, Result, run
from wasmtrail.toolchains.rust import wrapper
from wasmtrail.toolchains.rust.compiler import PROFILE, Build
from wasmtrail.toolchains.rust.manifest import (
    LIBFUZZER,
    MANIFEST,
    kind_of,
    replace_file,
    write_without_libfuzzer,
)
from wasmtrail.toolchains.rust.targets import BuildError, Library, Mode, Target, read_text

_OTHER_FILES = re.compile(r"\bpath\s*=\s*\"[^\"]*\.rs\"\s*\)?\]|\binclude!")
_ENCODED_FLAGS, _SEPARATOR = "CARGO_ENCODED_RUSTFLAGS", "\x1f"


class Package:
    def __init__(self, directory: Path, build: Build, file: Path | None = None) -> None:
        """With a `file`, only the target that starts there is meant."""
        self._build = build
        self._manifest = (directory / MANIFEST).resolve()
        beside = shutil.which("cargo", path=os.path.dirname(build.rustc.executable))
        if not (cargo := beside or shutil.which("cargo")):
            raise UsageError(f"building {directory} needs cargo, which was not found")
        self._cargo = cargo
        result = self._run(self._manifest, ["metadata", "--no-deps", "--format-version=1"], {})
        if not (result.succeeded and (documents := _documents(result))):
            raise InputError(str(directory / MANIFEST), f"cannot be read:\n{result.output.strip()}")
        self._root, packages = Path(documents[0]["workspace_root"]), documents[0]["packages"]
        own = [each for each in packages if Path(each["manifest_path"]).resolve() == self._manifest]
        if not own:
            members = ", ".join(os.path.relpath(Path(p["manifest_path"]).parent) for p in packages)
            raise InputError(str(directory), f"this is a workspace; give one of {members}")
        self._package: dict[str, Any] = own[0]
        self._dependencies = {each["name"] for each in self._package["dependencies"]}
        self._flags = build.explored_flags(declared=self._dependencies & {"wasmtrail"})
        targets = (
            Target(each["name"], Path(each["src_path"]), kind_of(each))
            for each in self._package["targets"]
        )
        self.targets = sorted(
            (
                each
                for each in targets
                if _is_wanted(each) and file in (None, each.source.resolve())
            ),
            key=lambda target: target.kind != "lib",
        )

    @cached_property
    def text(self) -> str:
        folders = {self._manifest.parent, *(target.source.parent for target in self.targets)}
        files = {self._manifest, *(file for folder in folders for file in _sources_in(folder))}
        return "\n".join(map(read_text, files))

    @property
    def has_other_sources(self) -> bool:
        return bool(_OTHER_FILES.search(self.text))

    def module(self, target: Target, mode: Mode, link_flags: Sequence[str] = ()) -> bytes:
        arguments = ["--crate-type=cdylib"] * (target.kind == "lib")
        messages = self._rustc(target, mode, [*arguments, "--", *self._flags, *link_flags], {})
        module = _last_file(messages, ".wasm")
        binary = module.read_bytes()
        for copy in (module.parent / "deps").glob("*.wasm") if link_flags else ():
            if copy.samefile(module):  # No later build has these flags, so they would pile up.
                copy.unlink()
        return binary

    def library(self, target: Target) -> Library:
        path = self._build.scratch / f"libtarget{self.targets.index(target)}.rlib"
        environment = {"RUSTC_WORKSPACE_WRAPPER": str(self._wrapper), wrapper.OUTPUT: str(path)}
        if target.kind != "lib":
            arguments = ["--", *self._flags, wrapper.AS_LIBRARY]
        else:
            # Where it can, it is built just as for the other targets, so that they share it.
            kinds = {kind for each in self._package["targets"] for kind in each["kind"]}
            arguments = [] if kinds & {"lib", "rlib"} else ["--crate-type=rlib"]
        messages = self._rustc(target, Mode.KANI, arguments, environment)
        output = self._output(Mode.KANI)
        folders = (output / self._build.rustc.target / "debug" / "deps", output / "debug" / "deps")
        search_flags = [
            *(f"-Ldependency={folder}" for folder in folders),
            *(f"-L{folder}" for each in messages for folder in each.get("linked_paths", ())),
        ]
        return Library(
            _last_file(messages, ".rlib") if target.kind == "lib" else path, search_flags
        )

    @cached_property
    def _folder(self) -> Path:
        key = hashlib.sha256(os.fsencode(self._manifest)).hexdigest()[:32]
        folder = Path(cache_folder("wasmtrail", "cargo", key))
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            return self._build.scratch
        return folder

    def _output(self, mode: Mode) -> Path:
        """One for each mode, or each build would undo the one before."""
        return self._folder / mode.name.lower()

    @cached_property
    def _built_manifest(self) -> Path:
        if LIBFUZZER not in self._dependencies:
            return self._manifest
        return write_without_libfuzzer(self._package, self._root, self._folder)

    @cached_property
    def _wrapper(self) -> Path:
        """Its name stands for its text, since Cargo builds again only if the name changes."""
        library_flags = self._flags if self.targets[0].kind == "lib" else []
        line = shlex.join([sys.executable, "-I", "-S", wrapper.__file__, json.dumps(library_flags)])
        script = os.fsencode(f'#!/bin/sh\nexec {line} "$@"\n')
        path = self._folder / f"wrapper-{hashlib.sha256(script).hexdigest()[:32]}"
        replace_file(path, script, 0o700)
        return path

    def _rustc(
        self, target: Target, mode: Mode, arguments: Sequence[str], environment: Mapping[str, str]
    ) -> list[dict[str, Any]]:
        """Cargo's messages. As in Kani and cargo-fuzz, the flags of the mode reach every crate."""
        if shared := [*mode.value, *(self._build.crates["kani"] if mode is Mode.KANI else ())]:
            encoded = os.environ.get(_ENCODED_FLAGS)
            given = (
                encoded.split(_SEPARATOR) if encoded else os.environ.get("RUSTFLAGS", "").split()
            )
            environment = {**environment, _ENCODED_FLAGS: _SEPARATOR.join([*shared, *given])}
        line = [
            *("rustc", f"--target={self._build.rustc.target}", "--profile=dev"),
            *(f"--target-dir={self._output(mode)}", "--message-format=json-render-diagnostics"),
            "--lib" if target.kind == "lib" else f"--{target.kind}={target.name}",
        ]
        result = self._run(self._built_manifest, [*line, *arguments], environment)
        if not result.succeeded:
            lines = result.output.splitlines()
            raise BuildError("\n".join(each for each in lines if not each.startswith("{")))
        return _documents(result)

    def _run(
        self, manifest: Path, arguments: Sequence[str], environment: Mapping[str, str]
    ) -> Result:
        # With `unwind` Cargo leaves the choice to the target, which aborts. So does it for tests.
        settings = {**PROFILE, "debug": "1", "panic": "unwind", "incremental": "false"}
        environment = {
            **environment,
            "RUSTC": self._build.rustc.executable,
            **{f"CARGO_PROFILE_DEV_{k.upper().replace('-', '_')}": v for k, v in settings.items()},
        }
        command, *rest = arguments
        line = [self._cargo, command, "--quiet", "--color=never", f"--manifest-path={manifest}"]
        command_line = Command([*line, *rest], environment, self._manifest.parent)
        return run([command_line], self._build.deadline)[0]


def _is_wanted(target: Target) -> bool:
    """Examples, tests and benchmarks matter only for their proofs."""
    if target.kind in ("example", "test", "bench"):
        return "kani" in read_text(target.source)
    return target.kind in ("lib", "bin")


def _sources_in(directory: Path) -> Iterator[Path]:
    """Without those of other packages, and what Cargo has built."""
    for folder, below, files in os.walk(directory):
        below[:] = [
            name
            for name in below
            if not name.startswith(".")
            and not any(Path(folder, name, mark).exists() for mark in (MANIFEST, "CACHEDIR.TAG"))
        ]
        yield from (Path(folder, name) for name in files if name.endswith(".rs"))


def _last_file(messages: Sequence[dict[str, Any]], suffix: str) -> Path:
    files = [name for each in messages for name in each.get("filenames", ())]
    if not (matching := [name for name in files if name.endswith(suffix)]):
        raise BuildError(f"error: Cargo made no {suffix} file")
    return Path(matching[-1])


def _documents(result: Result) -> list[dict[str, Any]]:
    documents = []
    for line in result.output.splitlines():
        with suppress(ValueError):
            documents.append(json.loads(line) if line.startswith("{") else {})
    return [each for each in documents if each]
