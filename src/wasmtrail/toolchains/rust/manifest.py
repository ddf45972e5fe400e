"""A manifest of our own for a fuzz package.

libFuzzer cannot be built for WASI, and the user's files must stay as they are.
"""

from __future__ import annotations

import json
import os
import tempfile
from pathlib import Path
from typing import Any

MANIFEST = "Cargo.toml"
LIBFUZZER = "libfuzzer-sys"

_LOCK = "Cargo.lock"
_LIBRARY_KINDS = {"lib", "rlib", "cdylib", "staticlib", "dylib"}


def kind_of(target: dict[str, Any]) -> str:
    """Of one in Cargo's metadata."""
    return "lib" if _LIBRARY_KINDS.intersection(target["kind"]) else str(target["kind"][0])


def write_without_libfuzzer(package: dict[str, Any], workspace: Path, folder: Path) -> Path:
    """With the workspace's lock file as it is now. If it has none, versions are chosen afresh."""
    lines = [
        *("[workspace]", "[package]", f"name = {_toml(package['name'])}"),
        *('version = "0.0.0"', f"edition = {_toml(package['edition'])}"),
    ]
    for target in package["targets"]:
        if (kind := kind_of(target)) in ("lib", "bin", "example", "test", "bench"):
            lines.append("[lib]" if kind == "lib" else f"[[{kind}]]")
            lines += f"name = {_toml(target['name'])}", f"path = {_toml(target['src_path'])}"
            lines.append(f"edition = {_toml(target['edition'])}")
    lines.append("[features]")
    lines += (f"{_toml(name)} = {_toml(on)}" for name, on in package["features"].items())
    lines.append("[dependencies]")
    lines += (
        _dependency(each)
        for each in package["dependencies"]
        if each["name"] != LIBFUZZER and each["kind"] is None
    )
    replace_file(folder / MANIFEST, "\n".join(lines).encode())
    if (workspace / _LOCK).is_file():
        replace_file(folder / _LOCK, (workspace / _LOCK).read_bytes())
    else:
        (folder / _LOCK).unlink(missing_ok=True)
    return folder / MANIFEST


def replace_file(path: Path, content: bytes, mode: int = 0o600) -> None:
    """In one step, as another build may be reading it. One that would not change keeps its time."""
    if not path.exists() or path.read_bytes() != content:
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as staged:
            staged.write(content)
        os.chmod(staged.name, mode)
        os.replace(staged.name, path)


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
