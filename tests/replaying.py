"""Shorthands for running and exploring text modules."""

import struct

from tests.support import explore
from wasmtrail.frontend.load import load_program
from wasmtrail.guest.environment import Environment
from wasmtrail.linking.host import Host
from wasmtrail.replay import Replayer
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


def explore_and_replay(text, **options):
    """Also checks that Wasmtime, with none of the user's functions, agrees on every path."""
    report, tests = explore(text, **options)
    shared = ("entry", "sym_stdin", "unknown_imports")
    environment = {name: options[name] for name in shared if name in options}
    runner = replayer(text, arguments=tuple(options.get("args", ())), **environment)
    for test in tests:
        if test.outcome.kind not in ("heap-overflow", "use-after-free"):
            assert runner.run(test.inputs, test.answers, 60).outcome == test.outcome
    return report, tests


def results_of(tests):
    """What each path that returned gave, sorted."""
    returns = (test.outcome for test in tests if test.outcome.kind == "return")
    return sorted(tuple(value.value for value in outcome.values) for outcome in returns)


def named(inputs):
    return [(each.name, each.value) for each in inputs]
