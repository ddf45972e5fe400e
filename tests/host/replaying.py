"""Shorthands for running text modules in Wasmtime."""

import struct

from wasmtrail.frontend.load import load_program
from wasmtrail.host.environment import Environment
from wasmtrail.host.host import Host
from wasmtrail.host.replay import Replayer
from wasmtrail.results import Input


def program(text):
    return load_program(text.encode(), "test.wat")


def host(text, **environment):
    return Host(program(text), Environment(**environment))


def replayer(text, **environment):
    return Replayer(program(text), Environment(**environment))


def replay(text, *inputs, answers=(), **environment):
    """An `int` among the inputs is an `i32`."""
    given = [number("i32", each) if isinstance(each, int) else each for each in inputs]
    return replayer(text, **environment).run(given, answers, 60)


def number(type, value):
    layout = {"i32": "<i", "i64": "<q", "f32": "<f", "f64": "<d", "externref": "<i"}[type]
    return Input(type, struct.pack(layout, value), "")


def returned(replayed):
    assert replayed.outcome.kind == "return", replayed
    return [value.value for value in replayed.outcome.values]


def imports(module, **signatures):
    """`add="i32 i32 -> i32"` imports `$add`."""
    fields = []
    for name, signature in signatures.items():
        params, _, results = signature.partition("->")
        fields.append(
            f'(import "{module}" "{name.rstrip("_")}"'
            f" (func ${name.rstrip('_')} (param {params}) (result {results})))"
        )
    return "\n".join(fields)
