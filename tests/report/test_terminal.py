import io
import os
import subprocess

import pytest

from tests.report.samples import AWKWARD, REPORT, plain_finding, plain_report
from tests.support import explore
from wasmtrail.report import wording
from wasmtrail.report.progress import LiveProgress
from wasmtrail.report.terminal import _Writer, render_report, wants_colour
from wasmtrail.report.wording import escape, render_outcome
from wasmtrail.results import Frame, Gap, Input, Outcome, Progress, Value

REASONS = (
    *("timeout", "interrupted", "max-paths", "max-memory", "fail-fast", "solver-timeout"),
    *("unknown-import", "unmodelled-call", "enumeration-limit", "allocation-limit", "harness"),
    *("host-function", "unconfirmed", "worker-lost"),
)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def surroundings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)


def render_finding(finding, number, *, folder=None, rerun=None):
    return "\n".join(_Writer("", folder, False, rerun).finding(finding, number)) + "\n"


def rendered(report, folder=None):
    return render_report(report, folder=folder, colour=False)


def test_a_finding_in_full(tmp_path):
    (tmp_path / "list.c").write_text("int f(int *p) {\n\t/* 界 */ return item[1];\n}\n")
    place, main = Frame("f", 0x40, "list.c", 2, 19), Frame("main", 0x90, "list.c", 9, 3)
    finding = plain_finding(
        kind="use-after-free",
        inputs=(Input("bytes", b"a\0", "stdin"), Input("i32", b"\xff" * 4, "n")),
        place=place,
        stack=(Frame("memcpy", 0x10), place, main, main),
        allocated_at=(main,),
        freed_at=(place,),
        stdout=b"one\ntwo\n",
        paths=3,
        confirmed_by="interpreter",
    )
    assert render_finding(finding, 1, folder="my results").splitlines() == [
        "finding 1: use-after-free: it failed",
        "  --> list.c:2:19 in f",
        "   |",
        " 2 |     /* 界 */ return item[1];",
        "   |                     ^^^^",
        '  inputs      stdin = "a\\x00"  2 bytes',
        "              n = -1           i32 0xffffffff",
        "  call stack  memcpy  offset 0x10",
        "              f       list.c:2:19",
        "              main    list.c:9:3 (2 times)",
        "  allocated   main  list.c:9:3",
        "  freed       f  list.c:2:19",
        "  stdout      | one",
        "              | two",
        "  status      confirmed by the reference interpreter; 3 paths reach it",
        "  saved as    'my results/findings/1/stdin'",
        "  replay      wasmtrail replay 'my results' --finding 1",
    ]


def test_without_a_folder_it_says_how_to_get_one():
    text = render_finding(plain_finding(), 0, rerun="wasmtrail explore a.wat")
    assert "wasmtrail explore a.wat --out DIR, then: wasmtrail replay DIR --finding 0" in text


DIVIDES = "(local.get 0) (i32.const 7) (local.get 0) i32.rem_u drop drop"


@pytest.mark.parametrize(
    "text",
    [
        '(module (func (export "f") (param i32)\n(;é;)(i32.rem_u (local.get 0)(local.get 0))drop))',
        f'(func (export "f") (param i32) (if (i32.const 0) (then nop) (else\r\n{DIVIDES})))',
        f'(module (func (export "f") (param i32) (sym_assume (i32.const 1))\n{DIVIDES}))',
        f'(module (func (param i32) {DIVIDES}))(module (func (export "f") (param i32)\n{DIVIDES}))',
    ],
    ids=["folded", "bare", "wasp", "script"],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_text_module_shows_its_own_line(tmp_path, text, encoding):
    (tmp_path / "m.wat").write_bytes(text.encode(encoding))
    report, _ = explore("m.wat", engine="interpreter")
    assert report.findings[0].place.line is None
    _, arrow, _, line, caret, *_ = rendered(report).splitlines()
    assert arrow.startswith("  --> m.wat:2:")
    assert line[caret.index("^") : len(caret)] == "i32.rem_u"


def test_only_source_code_is_quoted(tmp_path):
    (tmp_path / "notes.txt").write_text("private\n")
    os.mkfifo(tmp_path / "pipe.c")
    for file in ("notes.txt", "pipe.c", "absent.c"):
        text = render_finding(plain_finding(frame=Frame("f", 1, file, 1, 1)), 0)
        assert f"{file}:1:1" in text
        assert "|" not in text


def test_nothing_from_the_module_controls_the_terminal():
    text = rendered(REPORT, "out\n\x1b")
    assert text.replace("\n", "").isprintable()
    assert escape("a\x1b\x9b\u202e\udce9\té\U000e0041") == r"a\x1b\u009b\u202e\xe9\té\U000e0041"


@pytest.mark.parametrize("name", ["a b", "it's $(x) `y` !", "-o", "a\nb'\\\udce9é"])
def test_a_shell_reads_a_folder_back(name):
    command = ["bash", "-c", f"printf %s {wording.shell_word(name)}"]
    echoed = os.fsdecode(subprocess.run(command, capture_output=True, check=True).stdout)
    assert not echoed.startswith("-")
    assert os.path.normpath(echoed) == name


def test_large_findings_stay_short():
    frames = tuple(Frame(f"f{n % 2}" * 500, n % 2) for n in range(50_000))
    inputs = (Input("bytes", bytes(1 << 16), "big"),) * 500
    text = render_finding(plain_finding(stack=frames, inputs=inputs, stdout=b"x\n" * 9999), 0)
    assert len(text.splitlines()) < 80
    assert max(map(len, text.splitlines())) < 500
    assert all(each in text for each in ("49,985 frames", "460 more", "9,987 earlier lines"))


def test_each_reason_has_a_hint_of_its_own():
    text = rendered(plain_report(incomplete=tuple(Gap(each, "left") for each in REASONS)), "out")
    hints = {line for line in text.splitlines() if line.startswith("  hint:")}
    assert len(hints) == len(REASONS)
    assert not any(wording.hint("unheard-of", None) in hint for hint in hints)
    assert "wasmtrail explore --resume out" in text
    assert "incomplete: no finding in 2 paths" in text


def test_a_verdict_that_means_little_says_so():
    assert "warning" not in rendered(plain_report())
    assert "No input was symbolic" in rendered(plain_report(symbolic=False, paths=1))
    assert "nothing was checked" in rendered(plain_report(paths=0))
    assert "assumed: a memory" in rendered(plain_report(assumptions=("a memory",)))


def test_outcomes():
    assert render_outcome(Outcome("exit", code=0)) == "exit 0"
    assert render_outcome(Outcome("return", (Value("i32", b"\xff" * 4),) * 2)) == "return -1, -1"
    assert render_outcome(Outcome("null-call")) == "null-call"


def test_colour(monkeypatch):
    assert wants_colour(Terminal())
    assert not wants_colour(io.StringIO())
    assert "\x1b[1;32msafe:" in render_report(plain_report(), folder=None, colour=True)
    monkeypatch.setenv("NO_COLOR", "1")
    assert not wants_colour(Terminal())


def show_progress(stream, times):
    now = 0.0
    with LiveProgress(stream, lambda: now) as live:
        live.finding(plain_finding(frame=Frame(AWKWARD, 0x70)))
        for now in times:
            live.update(Progress(now, int(2000 * now), 30, 1, 3, 4))
        live.notify("building\x07")
    return stream.getvalue()


def test_progress_waits_and_needs_a_terminal():
    assert show_progress(io.StringIO(), (1, 2)) == "building\\x07\n"
    assert show_progress(Terminal(), (0.1, 0.4)) == "building\\x07\n"


def test_progress_is_drawn_and_erased(monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    first, second, last = show_progress(Terminal(), (0.1, 1, 1.01, 2)).split("\r\x1b[K")
    assert first.startswith("found assertion at offset 0x70 in </script>")
    assert first.replace("\n", "").isprintable()
    assert second == "2.00 s | 4,000 paths (2,000/s) | 30 waiting | 75% covered | 1 finding"
    assert last == "building\\x07\n"


def test_library_frames_make_way_for_the_users_own():
    library = [Frame(f"core::f{n}", n, "/rustc/1/library/core/src/a.rs", 1) for n in range(20)]
    own = Frame("mine", 99, "main.rs", 4)
    text = render_finding(plain_finding(stack=(*library, own, *library[:9]), place=own), 0)
    stack = text.partition("call stack")[2].partition("status")[0]
    assert [line.split("  ")[0] for line in map(str.strip, stack.strip().splitlines())] == [
        *("... 19 library frames", "core::f19", "mine", "... 9 library frames")
    ]
