import copy
import dataclasses
import json
import random
import struct

import pytest

from tests.report import samples
from tests.report.samples import DETAILS, REPORT, TEST, i32, strict_json
from wasmtrail.errors import InputError
from wasmtrail.frontend.literals import parse_value
from wasmtrail.frontend.module import ValueType
from wasmtrail.report.values import value_text
from wasmtrail.results import Outcome, Test, Value
from wasmtrail.search.series import Series
from wasmtrail.storage import formats, lines
from wasmtrail.storage.documents import as_text, store_text

CODECS = {
    "report": (REPORT, formats.report_to_json, formats.report_from_json),
    "details": (DETAILS, formats.details_to_json, formats.details_from_json),
    "test": (
        TEST,
        lambda test: json.loads(lines.test_to_line(test)),
        lambda data: formats.test_from_line(json.dumps(data)),
    ),
}


def records_in(value):
    if dataclasses.is_dataclass(value):
        yield value
        value = tuple(getattr(value, field.name) for field in dataclasses.fields(value))
    for each in value if isinstance(value, tuple) else ():
        yield from records_in(each)


def test_the_samples_set_every_field():
    """So that the round trip notices a field that is added to the results but not stored."""
    fields, given = set(), set()
    for record in records_in((REPORT, DETAILS)):
        for field in dataclasses.fields(record):
            fields.add((type(record), field.name))
            if getattr(record, field.name) not in (field.default, {}):
                given.add((type(record), field.name))
    assert given == fields


@pytest.mark.parametrize("name", CODECS)
def test_round_trip_through_strict_json(name):
    value, write, read = CODECS[name]
    assert read(strict_json(json.dumps(write(value)))) == value


def test_any_text_survives():
    pieces = ["\ufffd", "fffd", "dc80", "\udc80", "\ud800", "d", "é", "f"]
    generator = random.Random(1)
    for _ in range(3000):
        text = "".join(generator.choices(pieces, k=generator.randrange(7)))
        assert as_text(store_text(text).encode().decode()) == text


def test_the_published_fields():
    finding = samples.plain_finding()
    data = formats.report_to_json(samples.plain_report(findings=(finding,)))
    assert [data[key] for key in ("format", "verdict", "complete", "incomplete", "paths")] == [
        *(1, "bugs", True, [], 2)
    ]
    (found,) = data["findings"]
    assert found["inputs"] == [{"name": "x", "type": "i32", "value": "-3", "hex": "fffffffd"}]
    assert found["stack"] == [
        {"function": "check", "offset": 112, "file": None, "line": None, "column": None}
    ]
    line = lines.test_to_line(Test((i32(5),), Outcome("return", (Value("i32", bytes(4)),)), "p"))
    assert json.loads(line) == {
        "inputs": [{"name": "x", "type": "i32", "value": "5", "hex": "00000005"}],
        "outcome": {"kind": "return", "values": [{"type": "i32", "value": "0", "hex": "00000000"}]},
        "path": "p",
    }


def test_a_test_and_a_finding_spell_inputs_alike():
    line = lines.test_to_line(TEST)
    assert "\n" not in line
    assert json.loads(line)["inputs"] == formats.finding_to_json(samples.FINDING)["inputs"]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (Value("f32", struct.pack("<f", 0.1)), "0.1"),
        (Value("f32", bytes.fromhex("ffff7f7f")), "3.4028235e+38"),
        (Value("f32", bytes.fromhex("0000c07f")), "nan"),
        (Value("f32", bytes.fromhex("0100a0ff")), "-nan:0x200001"),
        (Value("f64", struct.pack("<d", -0.0)), "-0.0"),
        (Value("bytes", b'a"\\\n\0\xff'), r'"a\"\\\n\x00\xff"'),
        (Value("externref", bytes(4)), "null"),
    ],
)
def test_value_text(value, text):
    assert value_text(value) == text


@pytest.mark.parametrize("kind", ["i32", "i64", "f32", "f64"])
def test_a_shown_number_can_be_given_as_an_argument(kind):
    generator = random.Random(2)
    for _ in range(1000):
        value = Value(kind, generator.randbytes(int(kind[1:]) // 8))
        assert parse_value(value_text(value), ValueType(kind)) == value


def test_a_newer_format_is_refused():
    with pytest.raises(InputError, match=r"report\.json: written in format 2 by a newer wasmtrail"):
        formats.report_from_json({"format": 2})


def test_a_report_cannot_claim_a_verdict_that_its_content_denies():
    with pytest.raises(InputError, match="verdict"):
        formats.report_from_json({**formats.report_to_json(REPORT), "findings": []})


def places_in(data, path=()):
    yield path
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(min(len(data), 3)):
            yield from places_in(data[key], (*path, key))


@pytest.mark.parametrize("name", CODECS)
def test_damage_in_any_field_is_an_input_error(name):
    value, write, read = CODECS[name]
    intact = write(value)
    for *path, last in list(places_in(intact))[1:]:
        for wrong in (float("nan"), {"a": 1}, [[None]]):
            data = parent = copy.deepcopy(intact)
            for key in path:
                parent = parent[key]
            parent[last] = wrong
            if last == "value" or (last, wrong) == ("solver_layers", {"a": 1}):
                read(data)  # `hex` is what counts, and layers can have any name.
                continue
            with pytest.raises(InputError, match="damaged"):
                read(data)


def test_a_series_has_the_lines_of_its_tests():
    inputs = (*samples.INPUTS, i32(1, "100% \0 \1 %s"))
    like = Test(inputs, Outcome("return", (Value("f64", bytes(8)), Value("i32", bytes(4)))), "")
    size = 8 + sum(len(value.data) for value in (*inputs, *like.outcome.values))
    series = Series(like, random.Random(3).randbytes(20 * size))
    tests = list(series.tests())
    assert lines.as_lines([series]) == lines.as_lines(tests)
    assert list(map(formats.test_from_line, lines.as_lines([series]).splitlines())) == tests
