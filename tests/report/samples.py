"""Results in which every field has a value, and every text is awkward."""

import json
import struct

from wasmtrail.frontend.load import load_program
from wasmtrail.results import (
    Decision,
    Details,
    Finding,
    Frame,
    FunctionCoverage,
    FuzzCounts,
    Gap,
    Input,
    Outcome,
    Progress,
    Reach,
    Report,
    Seconds,
    SnapshotCounts,
    Stats,
    Test,
    Trail,
    Value,
)

AWKWARD = (
    "</script><script>document.title='ran'</script><img src=x onerror=\"document.title='ran'\">"
    "<!-- ${style} {0} [a](b) \x1b[31m\x9b\x07\r\u202e\u2028 caf\udce9 \ufffddce9 \ud800 é"
)

PROGRAM = load_program(b'(module (func (export "main") (param i32) nop))', "small.wat")


def i32(number, name="x"):
    return Input("i32", struct.pack("<i", number), name)


def numbered_test(number):
    return Test((i32(number),), Outcome("return"), f"{number:016x}")


def strict_json(data):
    """Refuses what parsers in other languages refuse: NaN, and halves of surrogate pairs."""

    def refuse(constant):
        raise ValueError(constant)

    document = json.loads(data, parse_constant=refuse)
    json.dumps(document, ensure_ascii=False).encode()
    return document


def plain_report(**fields):
    base = {"findings": (), "incomplete": (), "paths": 2, "stats": Stats(), "module": "small.wat"}
    return Report(**{**base, "entry": "main", "symbolic": True, **fields})


def plain_finding(**fields):
    frame = fields.pop("frame", Frame("check", 0x70))
    base = {"kind": "assertion", "message": "it failed", "inputs": (i32(-3),), "paths": 1}
    return Finding(
        **{**base, "stack": (frame,), "place": frame, "confirmed_by": "wasmtime", **fields}
    )


FRAME = Frame(AWKWARD, 0x25, AWKWARD.replace("\ud800", ""), 7, 3)
INPUTS = (
    i32(-3, AWKWARD),
    Input("i64", struct.pack("<q", -(1 << 63)), "x"),
    Input("f32", bytes.fromhex("0100a0ff"), "x"),
    Input("f64", struct.pack("<d", float("-inf")), ""),
    Input("v128", bytes(range(16)), "v"),
    Input("externref", bytes(4), "r"),
    Input("bytes", bytes(range(256)), "../../outside"),
    Input("bytes", b"", "empty"),
)
ANSWERS = (Value("i32", b"\1\0\0\0"), Value("bytes", b"\xff"))
TEST = Test(INPUTS, Outcome("exit", (Value("funcref", b"\1\0\0\0"),), 0), "ab12", ANSWERS)
OUTPUT = b"</pre>\x1b]0;title\x07\xff\xed\xa0\x80\xef\xbf\xbddcff\n\xe2\x80\xaeend"
FINDING = Finding(
    *("use-after-free", AWKWARD, INPUTS, (FRAME, Frame("caller", 9)), FRAME, 2, "interpreter"),
    *((Frame("make", 1), FRAME), (Frame("drop", 2), FRAME), OUTPUT, b"error\n", ANSWERS),
    found_by="fuzzer",
)
REPORT = Report(
    findings=(FINDING, plain_finding(stack=(), place=None)),
    incomplete=(Gap("timeout", AWKWARD, 3, FRAME), Gap("harness", "plain")),
    paths=5,
    stats=Stats(
        *(Seconds(1.5, 0.1, 0.2, 0.3), 9, 2, SnapshotCounts(3, 2, 1), 99, 4, {"<b>": 9}, 2),
        fuzz=FuzzCounts(400, 0.25, 6),
    ),
    module=FRAME.file,
    entry=AWKWARD,
    symbolic=True,
    assumptions=(AWKWARD,),
    coverage=(
        FunctionCoverage(AWKWARD, 0, 10, 7, 4, 3),
        FunctionCoverage("f", 0, 2, 1, 0, 0, AWKWARD),
    ),
    compared=AWKWARD,
    unread_inputs=(AWKWARD,),
    checks=("memory", "leaks"),
    unchecked=("overflows of variables in <b>.a",),
    reach=Reach("lines", 1, 3, ("<b>",)),
)
DETAILS = Details(
    frozenset({3, 40}),
    {40: (True, False)},
    (Progress(0.5, 0, 1, 0, 0, 0), Progress(1.5, 5, 2, 2, 7, 10, 400, 3)),
    (Trail((Decision(AWKWARD, 40, resumed=True),), TEST, 6),),
)
