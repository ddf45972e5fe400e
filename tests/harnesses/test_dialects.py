import pytest

from tests.replaying import explore_and_replay, imports, named, replay, results_of, returned
from wasmtrail.errors import InputError
from wasmtrail.results import Input

either_engine = pytest.mark.parametrize("engine", ["compiled", "interpreter"])

OWN = imports(
    "wasmtrail",
    **{type: f"-> {type}" for type in ("i32", "i64", "f32", "f64", "v128")},
    named_i64="i32 -> i64",
    bytes="i32 i32 i32",
    assume="i32",
    assert_="i32",
    fail="i32",
    fuzz_length="-> i32",
    fuzz_data="i32 i32",
)
OWI = imports(
    "owi",
    **{f"{type}_symbol": f"-> {type}" for type in ("i32", "i64", "f32", "f64", "v128")},
    invisible_bool_symbol="-> i32",
    range_symbol="i32 i32 -> i32",
    assume="i32",
    assert_="i32",
    alloc="i32 i32 -> i32",
    dealloc="i32 -> i32",
    abort="",
    exit="i32",
    print_char="i32",
    in_replay_mode="-> i32",
    open_scope_null_terminated="i32",
    open_scope_of_length="i32 i32",
    close_scope="",
    cov_label_set="i32 i32",
    cov_label_is_covered="i32 -> i32",
)
GENWASYM = "".join(
    [
        imports(
            "i32",
            symbolic="i32 -> i32",
            sym_assume="i32",
            sym_assert="i32",
            is_symbolic="i32 i32 -> i32",
        ),
        imports("sym", get_sym_int32="i32 -> i32"),
        imports("mem", alloc="i32 i32 -> i32", free="i32"),
        imports("console", assert_="i32", log="i32"),
        imports("env", proc_exit="i32"),
    ]
)
WASP = ""
X, KEY, OTHER_X = "(i32.const 16)", "(i32.const 18)", "(i32.const 22)"


def module(header, body, results=""):
    return f"""(module {header} (memory 1) (data (i32.const 16) "x\\00key\\00x\\00")
      (func (export "main") (result {results}) (local $v i32) {body}))"""


def only_finding(text, kind="assertion", **options):
    report, _ = explore_and_replay(text, **options)
    (finding,) = report.findings
    assert (finding.kind, report.complete) == (kind, True)
    return finding


@either_engine
@pytest.mark.parametrize(
    ("header", "fresh", "assume", "check"),
    [
        (OWN, "call $i32", "call $assume", "call $assert"),
        (OWI, "call $i32_symbol", "call $assume", "call $assert"),
        (GENWASYM, f"call $symbolic {X}", "call $sym_assume", "call $sym_assert"),
        (GENWASYM, "call $symbolic (i32.const 0)", "call $sym_assume", "call $assert"),
        (WASP, f"i32.symbolic {X}", "sym_assume", "sym_assert"),
        (WASP, 'sym_int32 "x"', "sym_assume", "sym_assert"),
    ],
    ids=["own", "owi", "genwasym", "console", "wasp", "wasp-named"],
)
def test_assume_and_assert(header, fresh, assume, check, engine):
    """Any value but zero is true."""
    body = f"""(local.set $v ({fresh}))
      ({assume} (i32.and (local.get $v) (i32.const 0x100)))
      ({assume} (i32.lt_u (local.get $v) (i32.const 0x102)))
      ({check} (local.get $v))
      ({check} (i32.sub (local.get $v) (i32.const 0x101)))
      (local.get $v)"""
    report, tests = explore_and_replay(module(header, body, "i32"), engine=engine)
    assert (report.paths, results_of(tests)) == (2, [(0x100,)])
    assert [(f.kind, f.inputs[0].value) for f in report.findings] == [("assertion", 0x101)]


@pytest.mark.parametrize(
    ("header", "form"), [(OWN, "call ${}"), (OWI, "call ${}_symbol")], ids=["own", "owi"]
)
def test_inputs_of_every_type(header, form):
    i32, i64, f32, f64, v128 = map(form.format, ("i32", "i64", "f32", "f64", "v128"))
    body = f"""(call $assume (i32.eq ({i32}) (i32.const -1)))
      (call $assume (i64.eq ({i64}) (i64.const 0x100000002)))
      (call $assume (f32.eq ({f32}) (f32.const 1.5)))
      (call $assume (f64.eq ({f64}) (f64.const -0.1)))
      (call $assert (v128.any_true (v128.xor ({v128}) (v128.const i64x2 1 2))))"""
    values = [-1, 0x100000002, 1.5, -0.1, (2 << 64 | 1).to_bytes(16, "little")]
    inputs = only_finding(module(header, body)).inputs
    assert named(inputs) == [(f"symbol_{n}", value) for n, value in enumerate(values)]


def test_named_inputs_bytes_and_fail():
    body = f"""(call $bytes (i32.const 100) (i32.const 3) {KEY})
      (call $assume (i64.eq (call $named_i64 {KEY}) (i64.const 4)))
      (if (i32.eq (i32.load (i32.const 100)) (i32.const 0x636261)) (then (call $fail {X})))"""
    finding = only_finding(module(OWN, body))
    assert named(finding.inputs) == [("key", b"abc"), ("key", 4)]
    assert finding.message == "assertion failed: x"


def test_bytes_of_symbolic_length_can_leave_the_memory():
    body = f"(call $bytes (i32.const 65533) (call $i32) {KEY})"
    report, tests = explore_and_replay(module(OWN, body))
    assert [finding.kind for finding in report.findings] == ["memory-out-of-bounds"]
    lengths = [len(test.inputs[1].data) for test in tests if test.outcome.kind == "return"]
    assert (sorted(lengths), report.complete) == ([0, 1, 2, 3], True)


def test_a_symbolic_name_makes_no_paths():
    body = f"(call $bytes (i32.const 19) (i32.const 1) {X}) (drop (call $named_i64 {KEY}))"
    report, _ = explore_and_replay(module(OWN, body))
    assert (report.verdict, report.paths) == ("safe", 1)


def test_fuzzer_buffer_has_every_length():
    body = """(call $fuzz_data (i32.const 100) (local.tee $v (call $fuzz_length)))
      (call $assert (i32.ne (i32.load (i32.const 100)) (i32.const 0x216968)))
      (local.get $v)"""
    report, tests = explore_and_replay(module(OWN, body, "i32"), sym_stdin=3)
    assert results_of(tests) == [(0,), (1,), (2,), (3,)]
    assert named(report.findings[0].inputs) == [("stdin", b"hi!"), ("stdin_length", 3)]


def test_exported_fuzz_target():
    text = """(module (memory 1)
      (func (export "LLVMFuzzerTestOneInput") (param $data i32) (param $size i32) (result i32)
        (if (i32.eqz (local.get $size)) (then (return (i32.const 0))))
        (if (i32.eq (i32.load8_u (local.get $data)) (i32.const 33))
          (then (drop (i32.load8_u offset=1 (local.get $data)))))
        (local.get $size)))"""
    report, tests = explore_and_replay(text, sym_stdin=2)
    assert results_of(tests) == [(0,), (1,), (2,), (2,)]
    (finding,) = report.findings
    stdin, length = finding.inputs
    assert (finding.kind, stdin.data[: length.value]) == ("memory-out-of-bounds", b"!")


def test_fuzzer_buffer_of_a_single_run():
    body = "(call $fuzz_data (i32.const 100) (call $fuzz_length)) (i32.load (i32.const 100))"
    chunks = [b"", b"b", b"a"]
    replayed = replay(module(OWN, body, "i32"), read_stdin=lambda most: chunks.pop())
    assert returned(replayed) == [0x6261]


@pytest.mark.parametrize(
    ("header", "fresh", "values"),
    [
        (OWI, "call $range_symbol (i32.const -2) (i32.const 1)", [-2, -1, 0]),
        (OWI, "call $range_symbol (i32.const 5) (i32.const 7)", [5, 6]),
        (OWI, "call $range_symbol (i32.const 5) (i32.const 5)", []),
        (OWI, "call $invisible_bool_symbol", [0, 1]),
        (WASP, f"b32.symbolic {X}", [0, 1]),
    ],
    ids=["negative", "positive", "empty", "invisible", "b32"],
)
def test_inputs_within_a_range(header, fresh, values):
    cases = (f"(br_if 0 (i32.eq (local.get $v) (i32.const {n})))" for n in range(-4, 9))
    text = module(header, f"(local.set $v ({fresh})) {''.join(cases)} unreachable")
    report, tests = explore_and_replay(text)
    assert not report.findings
    assert sorted(test.inputs[0].value for test in tests) == values


def test_owi_scopes_name_inputs():
    body = f"""(call $open_scope_null_terminated {X})
      (call $open_scope_of_length {KEY} (i32.const 2)) (drop (call $i32_symbol))
      call $close_scope (drop (call $f32_symbol))
      call $close_scope call $close_scope (drop (call $i64_symbol))"""
    _, (test,) = explore_and_replay(module(OWI, body))
    assert [each.name for each in test.inputs] == ["x.ke", "x", "symbol_2"]


@pytest.mark.parametrize(
    ("header", "end", "code"),
    [
        (OWI, "call $abort", 134),
        (OWI, "call $exit (i32.const -3)", -3),
        (GENWASYM, "call $proc_exit (i32.const 1)", 1),
    ],
    ids=["abort", "exit", "proc_exit"],
)
def test_ending_the_path_is_no_finding(header, end, code):
    report, (test,) = explore_and_replay(module(header, f"({end}) unreachable"))
    assert (report.verdict, test.outcome.kind, test.outcome.code) == ("safe", "exit", code)


def test_owi_labels_and_replay_mode():
    covered = "(call $cov_label_is_covered (i32.const 1))"
    body = f"""(if (call $i32_symbol) (then (call $cov_label_set (i32.const 1) {X})))
      {covered} (call $in_replay_mode)"""
    _, tests = explore_and_replay(module(OWI, body, "i32 i32"))
    assert results_of(tests) == [(0, 0), (1, 0)]


@pytest.mark.parametrize(
    ("header", "fresh", "show", "output"),
    [
        (OWI, "call $i32_symbol", "call $print_char", b"A"),
        (GENWASYM, f"call $symbolic {X}", "call $log", b"65\n"),
    ],
    ids=["owi", "genwasym"],
)
def test_printing_neither_forks_nor_narrows(header, fresh, show, output):
    body = (
        f"({show} (local.tee $v ({fresh}))) (call $assert (i32.ne (local.get $v) (i32.const 65)))"
    )
    report, _ = explore_and_replay(module(header, body))
    assert (report.paths, report.findings[0].stdout) == (2, output)


@pytest.mark.parametrize(
    ("header", "alloc", "free"),
    [
        (OWI, "call $alloc", "(drop (call $dealloc {}))"),
        (GENWASYM, "call $alloc", "(call $free {})"),
        (WASP, "alloc", "(free {})"),
    ],
    ids=["owi", "genwasym", "wasp"],
)
def test_declared_blocks(header, alloc, free):
    block = f"(local.set $v ({alloc} (i32.const 1024) (i32.const 8)))"
    release, load = free.format("(local.get $v)"), "(drop (i32.load8_u offset={} (local.get $v)))"
    assert explore_and_replay(module(header, block + load.format(7) + release))[0].verdict == "safe"
    only_finding(module(header, block + load.format(8)), "heap-overflow")
    only_finding(module(header, block + release + load.format(0)), "use-after-free")
    only_finding(module(header, block + release + release), "double-free")
    only_finding(module(header, block + free.format("(i32.const 2048)")), "invalid-free")


@pytest.mark.parametrize(
    ("header", "fresh", "ask", "check", "alloc"),
    [
        (GENWASYM, "call $symbolic", "call $is_symbolic", "call $sym_assert", "call $alloc"),
        (WASP, "i32.symbolic", "is_symbolic", "sym_assert", "alloc"),
    ],
    ids=["genwasym", "wasp"],
)
def test_is_symbolic_answers_alike_in_a_replay(header, fresh, ask, check, alloc):
    body = f"""(i32.store8 (i32.const 103) (local.tee $v ({fresh} {X})))
      (i32.store (i32.const 200) ({alloc} (i32.const 1024) (i32.const 8)))
      ({ask} (i32.const 100) (i32.const 3)) ({ask} (i32.const 100) (i32.const 4))
      ({ask} (i32.const 200) (i32.const 4))
      (if ({ask} (i32.const 103) (i32.const 1)) (then ({check} (local.get $v))))"""
    report, tests = explore_and_replay(module(header, body, "i32 i32 i32"))
    assert results_of(tests) == [(0, 1, 0)]
    assert [finding.confirmed_by for finding in report.findings] == ["wasmtime"]


def test_genwasym_knows_an_input_by_its_number():
    body = f"""(call $sym_assert (i32.eq (call $symbolic {X}) (call $symbolic {X})))
      (call $sym_assert (i32.eq (call $symbolic {X}) (call $get_sym_int32 {OTHER_X})))
      (drop (call $symbolic (i32.const 3))) (drop (call $symbolic (i32.const -1)))"""
    report, (test,) = explore_and_replay(module(GENWASYM, body))
    assert report.verdict == "safe"
    assert [each.name for each in test.inputs] == ["x", "symbol_3", "symbol_4294967295"]


def test_genwasym_needs_no_memory():
    text = f'(module {GENWASYM} (func (export "f") (call $assert (call $symbolic (i32.const 1)))))'
    assert named(only_finding(text).inputs) == [("symbol_1", 0)]


@either_engine
def test_wasp_inputs_by_name(engine):
    body = f"""(sym_assume (i32.eq (i32.symbolic {X}) (i32.const 1)))
      (sym_assume (i32.eq (i32.symbolic {X}) (i32.const 2)))
      (sym_assume (f64.eq (f64.symbolic {KEY}) (f64.const 3)))
      (sym_assume (i64.eq (sym_int64 "big") (i64.const -4)))
      (sym_assume (f32.eq (sym_float32 "small") (f32.const 5)))
      print_stack print_memory print_btree
      get_sym_int32 "x" get_sym_int32 "x_1" get_sym_float64 "key"
      sym_int64 "big" get_sym_float32 "small" sym_int32 "x\""""
    _, tests = explore_and_replay(module(WASP, body, "i32 i32 f64 i64 f32 i32"), engine=engine)
    assert results_of(tests) == [(1, 2, 3.0, -4, 5.0, 1)]
    assert [each.name for each in tests[0].inputs] == ["x", "x", "key", "big", "small"]


@pytest.mark.parametrize(
    ("header", "make", "get"),
    [
        (WASP, "i32.symbolic", 'get_sym_int32 "key"'),
        (GENWASYM, "call $symbolic", f"call $get_sym_int32 {KEY}"),
    ],
    ids=["wasp", "genwasym"],
)
@pytest.mark.parametrize("snapshots", ["always", "never"])
def test_an_input_made_on_one_path_is_missing_on_the_other(header, make, get, snapshots):
    text = module(header, f"(if ({make} {X}) (then (drop ({make} {KEY})))) (drop ({get}))")
    report, _ = explore_and_replay(text, snapshots=snapshots)
    assert (report.paths, [gap.reason for gap in report.incomplete]) == (1, ["harness"])
    assert replay(text, 0).outcome.kind == "incomplete"


@either_engine
def test_wasp_logic_does_not_fork(engine):
    a, b = '(sym_int32 "a")', '(sym_int32 "b")'
    body = f"(i32.__logand {a} {b}) (i64.__logor {a} {b}) (__ternary_op {a} {b} (i32.const 7))"
    text = module(WASP, body, "i32 i32 i32")
    assert explore_and_replay(text, engine=engine)[0].paths == 1
    for left, right in [(0, 0), (0, 4), (2, 0), (2, 4)]:
        expected = [bool(left and right), bool(left or right), right if left else 7]
        assert returned(replay(text, left, right)) == expected


def test_wrong_signature_in_a_module_of_harness_imports():
    text = module(imports("owi", assert_="i64"), "")
    with pytest.raises(InputError, match=r"owi\.assert is imported as \[i64\] -> \[\].*\[i32\]"):
        replay(text)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        (imports("console", assert_="i64"), "console.assert is imported as [i64] -> []"),
        ('(import "wasmtrail" "asert" (func (param i64)))', "wasmtrail.asert is an unknown import"),
        ('(import "env" "__cxa_throw" (func (param i64)))', "throws an exception in JavaScript"),
    ],
)
def test_what_is_never_made_symbolic(header, message):
    text = module(header, "(call 0 (i64.const 0))")
    report, _ = explore_and_replay(text, unknown_imports="symbolic")
    assert report.verdict == "incomplete"
    assert message in report.incomplete[0].message


UNKNOWN = module(
    imports("js", pair="i32 -> i32 i64", flag="-> i32"),
    "(call $pair (i32.const 1)) i32.wrap_i64 i32.sub call $flag i32.div_u drop",
)


def test_unknown_import_stops_only_the_paths_that_call_it():
    text = module(OWN + imports("js", draw=""), "(if (call $i32) (then call $draw))")
    report, _ = explore_and_replay(text)
    (gap,) = report.incomplete
    assert (report.paths, gap.reason, "js.draw" in gap.message) == (1, "unknown-import", True)


def test_unknown_imports_give_inputs():
    finding = only_finding(UNKNOWN, "divide-by-zero", unknown_imports="symbolic")
    assert [each.name for each in finding.inputs] == ["js.pair[0]", "js.pair[1]", "js.flag"]


def test_unknown_import_of_an_externref():
    text = module(
        imports("js", get="-> externref"), "(if (ref.is_null (call $get)) (then unreachable))"
    )
    report, _ = explore_and_replay(text, unknown_imports="symbolic")
    assert (report.paths, report.findings[0].inputs) == (
        2,
        (Input("externref", bytes(4), "js.get"),),
    )


@pytest.mark.parametrize(("mask", "paths"), [(3, 4), (-1, 1)])
def test_only_a_narrow_value_is_split(mask, paths):
    header = OWN + imports("wasmtrail", split="i32 -> i32")
    body = f"(call $split (i32.and (call $i32) (i32.const {mask})))"
    report, tests = explore_and_replay(module(header, body, "i32"))
    assert (report.complete, len(set(results_of(tests)))) == (True, paths)
