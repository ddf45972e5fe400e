"""Small modules for tests, and the plain facts of exploring them."""

from collections import Counter

from tests.support import explore


def module(body, fields="", type="(param $x i32) (result i32)"):
    imports = "".join(
        f'(import "wasmtrail" "{name}" (func ${alias} ({part} i32)))'
        for name, alias, part in (
            ("i32", "input", "result"),
            ("assume", "assume", "param"),
            ("assert", "assert", "param"),
        )
    )
    return f'(module {imports} {fields} (func (export "main") {type} {body}))'


def below(bound, name="x"):
    return f"(call $assume (i32.lt_u (local.get ${name}) (i32.const {bound})))"


def data(content, address=0):
    return f'(data (i32.const {address}) "{"".join(f"{chr(92)}{byte:02x}" for byte in content)}")'


def inputs_of(test):
    return tuple(each.value for each in test.inputs)


def outcome_of(test):
    """The one value that the path returns, or else how it ends."""
    return test.outcome.values[0].value if test.outcome.values else test.outcome.kind


def explore_fully(text, **options):
    report, tests = explore(text, **options)
    assert report.complete, report.incomplete
    assert report.paths == len(tests) == len({test.path for test in tests})
    assert all(finding.confirmed_by == "wasmtime" for finding in report.findings)
    return report, tests


def outcomes(text, **options):
    """How many paths have each outcome."""
    return Counter(map(outcome_of, explore_fully(text, **options)[1]))


def failures(text, **options):
    """The kind and the inputs of each failing path."""
    tests = explore_fully(text, **options)[1]
    return sorted((t.outcome.kind, *inputs_of(t)) for t in tests if t.outcome.kind != "return")


def assert_always(condition, before="", fields="", type="(param $x i32)", **options):
    """Also checks that the condition is reached: its opposite must fail."""
    proof, refutation = (
        module(f"{before} (call $assert {each})", fields, type)
        for each in (condition, f"(i32.eqz {condition})")
    )
    assert failures(proof, **options) == []
    assert set(outcomes(refutation, **options)) == {"assertion"}
