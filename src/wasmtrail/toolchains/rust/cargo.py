"""What Cargo knows of a package, and the commands that build one of its targets."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from wasmtrail.errors import InputError, UsageError
from wasmtrail.toolchains.compilers import cache_home
from wasmtrail.toolchains.process import Command, Result, run
from wasmtrail.toolchains.rust.compiler import PROFILE, Rustc

MANIFEST = "Cargo.toml"
_FUZZING = "libfuzzer-sys"
_LIBRARY_KINDS = {"lib", "rlib", "cdylib", "staticlib", "dylib"}


class Target(NamedTuple):
    name: str
    source: Path
    is_library: bool
    edition: str


class Package:
    def __init__(self, directory: Path, rustc: Rustc, deadline: float | None) -> None:
        self._rustc, self._deadline = rustc, deadline
        self._manifest = (directory / MANIFEST).resolve()
        beside = shutil.which("cargo", path=os.path.dirname(rustc.executable))
        if not (cargo := beside or shutil.which("cargo")):
            raise UsageError(f"building {directory} needs cargo, which was not found")
        self._cargo = cargo
        result = self._run(self._manifest, "metadata", "--no-deps", "--format-version=1")
        if not (result.succeeded and (documents := _documents(result))):
            raise InputError(str(directory / MANIFEST), f"cannot be read:\n{result.output.strip()}")
        self._root, packages = Path(documents[0]["workspace_root"]), documents[0]["packages"]
        own = [each for each in packages if Path(each["manifest_path"]).resolve() == self._manifest]
        if not own:
            members = ", ".join(os.path.relpath(Path(p["manifest_path"]).parent) for p in packages)
            raise InputError(str(directory), f"this is a workspace; give one of {members}")
        self._package: dict[str, Any] = own[0]
        self.targets = [
            Target(each["name"], Path(each["src_path"]), each["kind"] != ["bin"], each["edition"])
            for each in self._package["targets"]
            if each["kind"] == ["bin"] or _LIBRARY_KINDS.intersection(each["kind"])
        ]
        self.dependencies = {each["name"] for each in self._package["dependencies"]}

    def build(self, target: Target, flags: Sequence[str], scratch: Path) -> bytes | str:
        """The module, or else the errors. `flags` are for this target alone."""
        key = hashlib.sha256(os.fsencode(self._manifest)).hexdigest()[:32]
        folder = cache_home() / "wasmtrail" / "cargo" / key
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            folder = scratch
        is_fuzzing = _FUZZING in self.dependencies
        result = self._run(
            self._without_libfuzzer(target, folder) if is_fuzzing else self._manifest,
            *("rustc", f"--target={self._rustc.target}", f"--target-dir={folder / 'target'}"),
            "--message-format=json-render-diagnostics",
            *(["--lib", "--crate-type=cdylib"] if target.is_library else [f"--bin={target.name}"]),
            *("--", *flags),
        )
        files = [name for each in _documents(result) for name in each.get("filenames", ())]
        if result.succeeded and (modules := [name for name in files if name.endswith(".wasm")]):
            return Path(modules[-1]).read_bytes()
        return "\n".join(line for line in result.output.splitlines() if not line.startswith("{"))

    def _without_libfuzzer(self, target: Target, folder: Path) -> Path:
        """A manifest of our own, as libFuzzer cannot be built and the user's must stay as it is."""
        lines = [
            *("[workspace]", "[package]", f"name = {json.dumps(self._package['name'])}"),
            *('version = "0.0.0"', f"edition = {json.dumps(target.edition)}"),
            *(
                "[[bin]]",
                f"name = {json.dumps(target.name)}",
                f"path = {_toml(str(target.source))}",
            ),
            "[features]",
            *(f"{_toml(name)} = {_toml(on)}" for name, on in self._package["features"].items()),
            "[dependencies]",
            *(
                _dependency(each)
                for each in self._package["dependencies"]
                if each["name"] != _FUZZING and each["kind"] is None
            ),
        ]
        manifest, text = folder / MANIFEST, "\n".join(lines)
        if not manifest.exists() or manifest.read_text() != text:
            manifest.write_text(text)
            with suppress(OSError):
                shutil.copyfile(self._root / "Cargo.lock", folder / "Cargo.lock")
        return manifest

    def _run(self, manifest: Path, command: str, *arguments: str) -> Result:
        settings = {**PROFILE, "debug": "1", "panic": "abort", "incremental": "false"}
        environment = {
            "RUSTC": self._rustc.executable,
            **{f"CARGO_PROFILE_DEV_{k.upper().replace('-', '_')}": v for k, v in settings.items()},
        }
        line = [self._cargo, command, "--quiet", "--color=never", f"--manifest-path={manifest}"]
        command_line = Command([*line, *arguments], environment, self._manifest.parent)
        return run([command_line], self._deadline)[0]


def _documents(result: Result) -> list[dict[str, Any]]:
    documents = []
    for line in result.output.splitlines():
        with suppress(ValueError):
            documents.append(json.loads(line) if line.startswith("{") else {})
    return [each for each in documents if each]


def _dependency(described: dict[str, Any]) -> str:
    fields = {
        "package": described["name"],
        "features": described["features"],
        "optional": described["optional"],
        "default-features": described["uses_default_features"],
    }
    source = described["source"] or ""
    if described.get("path"):
        fields["path"] = described["path"]
    elif source.startswith("git+"):
        fields["git"], _, query = source.removeprefix("git+").partition("?")
        fields |= dict([query.split("=", 1)] if query else [])
    else:
        fields["version"] = described["req"]
    table = ", ".join(f"{name} = {_toml(value)}" for name, value in fields.items())
    return f"{_toml(described['rename'] or described['name'])} = {{ {table} }}"


def _toml(value: object) -> str:
    """Of strings, lists of them and booleans, TOML's spelling is JSON's."""
    return json.dumps(value, ensure_ascii=False)
