"""Reads the program that the user points at, and builds it if it is source code."""

from __future__ import annotations

import os
import pathlib
from collections.abc import Callable, Sequence
from copy import copy
from typing import NamedTuple

from wasmtrail.api.options import GivenOptions, Path
from wasmtrail.catalog.checks import chosen_checks
from wasmtrail.errors import InputError, UsageError
from wasmtrail.frontend.load import is_c_source, load_program, read_file
from wasmtrail.frontend.module import COMPARED, Program
from wasmtrail.linking.calls.syntax import callee_of, is_plain


class Pair(NamedTuple):
    """Two programs to compare, and the flags with which only one of them is built."""

    a: Source
    b: Source
    cflags_a: Sequence[str] | str = ()
    cflags_b: Sequence[str] | str = ()


Source = Path | Sequence[Path] | bytes | Pair


def load(
    source: Source,
    options: GivenOptions,
    notify: Callable[[str], None] = lambda _: None,
    deadline: float | None = None,
) -> Program:
    if isinstance(source, Pair):
        return _load_pair(source, options, notify, deadline)
    if isinstance(source, bytes | bytearray | memoryview):
        return load_program(bytes(source), "module")
    paths = _paths(source)
    calls = options.calls or ()
    called = list(filter(None, map(callee_of, calls)))
    if len(paths) == 1 and _is_rust(paths[0]):
        from wasmtrail.toolchains.rust.building import build_rust

        binary = build_rust(
            pathlib.Path(paths[0]),
            defines=options.defines or (),
            cflags=options.cflags or (),
            functions=called if options.entry is None else [options.entry],
            notify=notify,
            deadline=deadline,
        )
        return load_program(binary, paths[0])
    contents = [read_file(path) for path in paths]
    others = [
        path for path, data in zip(paths, contents, strict=True) if not is_c_source(path, data)
    ]
    if others and len(paths) > 1:
        cause = "this is not C or C++; only those can be combined, and a module is given alone"
        raise InputError(others[0], cause)
    if others:
        return load_program(contents[0], paths[0])

    from wasmtrail.toolchains import build

    binary = build(
        [pathlib.Path(path) for path in paths],
        include_dirs=options.include_dirs or (),
        defines=options.defines or (),
        cflags=options.cflags or (),
        entry=options.entry,
        exports=called,
        exports_allocator=bool(calls) or not all(map(is_plain, options.args or ())),
        checks=chosen_checks(options.checks or ()),
        use_cache=options.cache is not False,
        notify=notify,
        deadline=deadline,
    )
    return load_program(binary, paths[0])


def _load_pair(
    pair: Pair, options: GivenOptions, notify: Callable[[str], None], deadline: float | None
) -> Program:
    if options.checks is not None:
        raise UsageError("modules are compared without checks; explore each for those")
    modules = []
    for source, flags in ((pair.a, pair.cflags_a), (pair.b, pair.cflags_b)):
        side = copy(options)
        side.cflags = (options.cflags or ()) + (GivenOptions({"cflags": flags}).cflags or ())
        side.checks = ("none",)
        program = load(source, side, notify, deadline)
        if program.libraries or program.invocation:
            raise UsageError(f"{program.main.name} is a script, and only modules can be compared")
        modules.append(program.main)
    return Program(modules[1], ((COMPARED, modules[0]),))


def _is_rust(path: str) -> bool:
    is_package = os.path.isdir(path) and os.path.exists(os.path.join(path, "Cargo.toml"))
    return is_package or path.endswith(".rs") or os.path.basename(path) == "Cargo.toml"


def _paths(source: object) -> list[str]:
    paths = [source] if isinstance(source, str | os.PathLike) else source
    if not (paths and isinstance(paths, Sequence)) or not all(
        isinstance(path, str | os.PathLike) for path in paths
    ):
        raise UsageError(f"the source must be a path, a list of paths or bytes, not {source!r}")
    if isinstance(source, str) and source.lstrip().startswith("(module"):
        raise UsageError("a str is taken for a path; give the text of a module as bytes")
    return [os.fsdecode(path) for path in paths]
