"""The program and its surroundings as stored data, so that a folder of results stands alone."""

from __future__ import annotations

import struct
from collections.abc import Callable
from typing import Any

from wasmtrail.frontend.module import Invocation, Module, Program
from wasmtrail.guest.environment import Environment
from wasmtrail.results import FORMAT, Value
from wasmtrail.storage.documents import (
    Json,
    as_count,
    as_flag,
    as_optional,
    as_text,
    as_tuple,
    check_format,
    store_optional_text,
    store_text,
)
from wasmtrail.storage.formats import value_from_json, value_to_json

Argument = str | int | float | None


def modules_of(program: Program) -> list[Module]:
    """The main module first. A module is stored under its number in this list."""
    return [program.main, *(module for _, module in program.libraries)]


def program_to_json(program: Program, environment: Environment) -> Json:
    call = program.invocation
    return {
        "format": FORMAT,
        "files": [store_text(module.name) for module in modules_of(program)],
        "libraries": [store_text(name) for name, _ in program.libraries],
        "invocation": call
        and {
            "export": store_text(call.export),
            "arguments": [value_to_json(value) for value in call.arguments],
        },
        "environment": {
            "entry": store_optional_text(environment.entry),
            "arguments": [_argument_to_json(each) for each in environment.arguments],
            "sym_stdin": environment.sym_stdin,
            "sym_args": list(environment.sym_args),
            "sym_files": [[store_text(name), size] for name, size in environment.sym_files],
            "argv": [store_text(word) for word in environment.argv],
            "variables": [list(map(store_text, pair)) for pair in environment.variables],
            "unknown_imports": environment.unknown_imports,
            "heap_checks": environment.heap_checks,
            "checks": list(environment.checks),
            "calls": [store_text(call) for call in environment.calls],
            "merge": environment.merge,
        },
    }


def program_reader(data: Json) -> Callable[[Callable[[int], Module]], Program]:
    """Checks the description now. The result takes a loader of modules by number."""
    check_format(data)
    files, names = as_tuple(as_text, data["files"]), as_tuple(as_text, data["libraries"])
    if len(files) != len(names) + 1:
        raise ValueError("the libraries do not match the files")
    invocation = as_optional(_invocation_from_json, data["invocation"])

    def read(load: Callable[[int], Module]) -> Program:
        main, *others = (load(number)._replace(name=file) for number, file in enumerate(files))
        return Program(main, tuple(zip(names, others, strict=True)), invocation)

    return read


def environment_from_json(document: Json) -> Environment:
    check_format(document)
    data = document["environment"]
    if data["unknown_imports"] not in ("stop", "symbolic"):
        raise ValueError("unknown_imports is either stop or symbolic")
    return Environment(
        entry=as_optional(as_text, data["entry"]),
        arguments=as_tuple(_argument_from_json, data["arguments"]),
        sym_stdin=as_optional(as_count, data["sym_stdin"]),
        sym_args=as_tuple(as_count, data["sym_args"]),
        sym_files=tuple((as_text(name), as_count(size)) for name, size in data["sym_files"]),
        argv=as_tuple(as_text, data["argv"]),
        variables=tuple((as_text(name), as_text(value)) for name, value in data["variables"]),
        unknown_imports=data["unknown_imports"],
        heap_checks=as_flag(data["heap_checks"]),
        checks=as_tuple(as_text, data.get("checks", [])),
        calls=as_tuple(as_text, data.get("calls", [])),
        merge=as_flag(data.get("merge", False)),
    )


def _invocation_from_json(data: Json) -> Invocation:
    return Invocation(as_text(data["export"]), as_tuple(value_from_json, data["arguments"]))


def _argument_to_json(argument: Argument) -> object:
    if isinstance(argument, float):
        return value_to_json(Value("f64", struct.pack("<d", argument)))
    return store_text(argument) if isinstance(argument, str) else argument


def _argument_from_json(data: Any) -> Argument:
    if isinstance(data, dict):
        return float(value_from_json({**data, "type": "f64"}).value)
    return data if data is None or isinstance(data, int) else as_text(data)
