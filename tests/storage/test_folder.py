import json
import os
import random
import shutil
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import pytest

from tests.report.samples import (
    AWKWARD,
    DETAILS,
    PROGRAM,
    REPORT,
    i32,
    numbered_test,
    plain_finding,
    plain_report,
    strict_json,
)
from tests.support import ROOT, explore, run_command
from wasmtrail.errors import InputError, UsageError
from wasmtrail.frontend.load import load_program
from wasmtrail.guest import Site
from wasmtrail.guest.environment import Environment
from wasmtrail.report.files import rewrite_reports, write_results
from wasmtrail.results import Details, Input
from wasmtrail.search.totals import Checkpoint
from wasmtrail.search.units import Retry, WorkUnit
from wasmtrail.storage.checkpoint import read_checkpoint, write_checkpoint
from wasmtrail.storage.folder import ResultFolder
from wasmtrail.storage.lines import as_lines

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.fixture
def folder(tmp_path):
    with closing(ResultFolder.create(tmp_path / "out", PROGRAM, Environment())) as created:
        yield created


def files_in(path):
    files = (each for each in Path(path).rglob("*") if each.is_file())
    return {each.relative_to(path).as_posix(): each.read_bytes() for each in files}


def test_the_program_and_its_environment_come_back(tmp_path):
    script = b"""(module $a (func (export "f"))) (register "../lib" $a)
        (module (import "../lib" "f" (func)) (func (export "g") (param f32)))
        (invoke "g" (f32.const -nan:0x1))"""
    program = load_program(script, "caf\udce9.wast")
    environment = Environment(
        *("g", (AWKWARD, -(1 << 63), float("-inf"), 1.0, None), 8, (1, 2), (("a/b", 3),)),
        *(("-x",), (("A", AWKWARD),), None, "symbolic", False),
        checks=("leaks",),
        calls=(AWKWARD,),
        merge=True,
    )
    unset = {n for n, value in environment._asdict().items() if value == Environment()._asdict()[n]}
    assert unset == {"read_stdin", "functions"}
    ResultFolder.create(tmp_path, program, environment).close()

    opened = ResultFolder.open(tmp_path)
    assert repr(opened.environment()) == repr(environment)
    saved = opened.program()
    assert (saved.main.name, saved.main.binary) == (program.main.name, program.main.binary)
    assert [(name, each.binary) for name, each in saved.libraries] == [
        ("../lib", program.libraries[0][1].binary)
    ]
    assert saved.invocation == program.invocation


def test_awkward_results_come_back_and_stay_inside(folder, tmp_path):
    write_results(folder, REPORT, DETAILS)
    opened = ResultFolder.open(folder.path)
    assert (opened.report(), opened.details()) == (REPORT, DETAILS)
    files = files_in(tmp_path)
    assert all(name.startswith("out/") for name in files)
    assert files["out/findings/0/outside"] == bytes(range(256))
    documents = [data for name, data in files.items() if name.endswith((".json", ".sarif"))]
    assert len([strict_json(data) for data in documents]) == 5


def test_plain_files(folder):
    names = ("stdin", "STDIN", "..", "", "a/b")
    inputs = [Input("bytes", b"%dabc" % number, name) for number, name in enumerate(names)]
    inputs.append(Input("bytes", b"-v\0x", "argv[1]"))
    finding = plain_finding(inputs=(*inputs, i32(2, "stdin_length")))
    write_results(folder, plain_report(findings=(finding,)), Details())
    assert files_in(Path(folder.path, "findings", "0")) == {
        "stdin": b"0a",
        "STDIN-2": b"1abc",
        "input": b"2abc",
        "input-2": b"3abc",
        "a_b": b"4abc",
        "argv_1": b"-v",
    }


def test_nothing_is_overwritten(folder, tmp_path):
    folder.close()
    (tmp_path / ".notes").write_text("mine")
    before = files_in(tmp_path)
    causes = {"out": "earlier results", "": "not empty", ".notes": "not a folder"}
    for name, cause in causes.items():
        with pytest.raises(UsageError, match=cause):
            ResultFolder.create(tmp_path / name, PROGRAM, Environment())
    assert files_in(tmp_path) == before


def test_one_writer_at_a_time(folder):
    folder.add_tests(as_lines([numbered_test(0)]))
    write_results(folder, plain_report(), Details())
    with closing(ResultFolder.open(folder.path)) as second:
        for write in (lambda: second.reopen(0), lambda: rewrite_reports(second)):
            with pytest.raises(UsageError, match="being written"):
                write()
        assert list(second.tests()) == [numbered_test(0)]
        folder.close()
        rewrite_reports(second)


def test_reopening_drops_the_tests_after_the_checkpoint(folder):
    folder.add_tests(as_lines([numbered_test(0)]))
    length = folder.sync()
    folder.add_tests(as_lines([numbered_test(1)]))
    folder.close()
    with open(Path(folder.path, "tests.jsonl"), "a") as file:
        file.write('{"inputs": [')
    with closing(ResultFolder.open(folder.path)) as again:
        assert list(again.tests()) == [numbered_test(0), numbered_test(1)]
        for wrong in (length - 1, 1 << 63):
            with pytest.raises(InputError, match="lacks tests"):
                again.reopen(wrong)
        again.reopen(length)
        again.add_tests(as_lines([numbered_test(2)]))
        assert list(again.tests()) == [numbered_test(0), numbered_test(2)]
        assert again.test(1) == numbered_test(2)
        for missing in (-1, 2):
            with pytest.raises(UsageError, match="numbered 0 to 1"):
                again.test(missing)


def test_a_checkpoint_comes_back(folder):
    retry = Retry("query", 2, (Site(0, 1, 2),))
    largest = b"\0\1" + b"\xff" * 9 + b"\1"
    units = (
        WorkUnit((), largest, 3, 1 << 63, retry),
        WorkUnit((b"\0\2ab", b"\1\1c"), b"", 4, 1),
        WorkUnit((b"\0\2ab",), b"\7\1d", 5, 2),
    )
    checkpoint = Checkpoint(REPORT, DETAILS, units)
    write_checkpoint(folder, checkpoint, 17)
    assert read_checkpoint(folder, folder.path) == (checkpoint, 17)


def test_the_folder_stays_put_when_the_directory_changes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with closing(ResultFolder.create("out", PROGRAM, Environment())) as created:
        monkeypatch.chdir("out")
        write_results(created, plain_report(), Details())
    assert (tmp_path / "out" / "report.html").exists()


FILLS_THE_DISK = """
import resource, sys
from contextlib import suppress
from tests.report.samples import *
from wasmtrail.errors import OutputError
from wasmtrail.guest.environment import Environment
from wasmtrail.storage.folder import ResultFolder
from wasmtrail.storage.lines import as_lines
from wasmtrail.report.files import write_results

def attempt(limit, write):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    try:
        write()
    except OutputError as error:
        print(error)

attempt(100, lambda: ResultFolder.create(sys.argv[1], PROGRAM, Environment()))
resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
folder = ResultFolder.create(sys.argv[1], PROGRAM, Environment())
folder.add_tests(as_lines([numbered_test(0)]))
write_results(folder, plain_report(), Details())
attempt(1000, lambda: folder.write_atomically("report.json", bytes(2000)))
attempt(1000, lambda: folder.add_tests(as_lines(map(numbered_test, range(1, 100)))))
with suppress(OutputError):
    folder.close()
"""


def test_a_full_disk_leaves_what_was_there(tmp_path):
    command = [sys.executable, "-B", "-c", FILLS_THE_DISK, tmp_path]
    errors = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert errors.splitlines() == [
        f"{tmp_path}/{name} cannot be written: File too large"
        for name in ("state/program.json", "report.json", "tests.jsonl")
    ]
    assert (tmp_path / "tests.jsonl").read_text().endswith("}\n")
    opened = ResultFolder.open(tmp_path)
    assert (list(opened.tests()), opened.report()) == ([numbered_test(0)], plain_report())
    assert not list(tmp_path.rglob("*.part"))


def test_what_is_not_a_folder_of_results(folder, tmp_path):
    causes = {"absent": "no such folder", "": "not a folder of results", "out/tests.jsonl": "not a"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            ResultFolder.open(tmp_path / name)
    with pytest.raises(InputError, match="--resume"):
        folder.report()
    folder.write_atomically("state/program.json", b'{"format": 2}')
    with pytest.raises(InputError, match=r"program\.json: written in format 2"):
        ResultFolder.open(folder.path)


def test_a_damaged_line_is_named(folder):
    folder.add_tests(as_lines([numbered_test(0)]))
    folder.close()
    with open(Path(folder.path, "tests.jsonl"), "ab") as file:
        file.write(b"\xff\n")
    with pytest.raises(InputError, match=r"tests\.jsonl:2:1: damaged"):
        list(folder.tests())


def test_damaged_files_give_input_errors(tmp_path):
    path = shutil.copytree(FORMAT_1, tmp_path / "out")
    intact, generator, refused = files_in(path), random.Random(3), 0
    for name in generator.choices(sorted(intact), k=120):
        data = bytearray(intact[name])
        at = generator.randrange(len(data))
        data[at : at + generator.choice((1, 1, 5, 1 << 20))] = generator.choice(
            (b"", b"0", b"9", b"99999999999", b"-", b"\xff", b"[" * 5000)
        )
        (path / name).write_bytes(data)
        refused += 1
        with suppress(InputError), closing(ResultFolder.open(path)) as opened:
            read_checkpoint(opened, "out")
            rewrite_reports(opened)
            refused -= 1
        for name, content in intact.items():
            (path / name).write_bytes(content)
    assert refused > 40


def test_a_folder_in_format_1_still_works(tmp_path):
    """Its files must never be changed: they stand for those that users have kept."""
    path = shutil.copytree(FORMAT_1, tmp_path / "out")
    replayed = run_command("replay", path, cwd=tmp_path)
    assert (replayed.returncode, replayed.stderr) == (1, "")
    assert "divide-by-zero" in replayed.stdout
    assert run_command("report", "out", cwd=tmp_path).returncode == 0
    assert "(i32.div_u" in (path / "report.html").read_text()

    report, _ = explore(None, resume=path)
    assert (report.paths, report.complete, len(report.findings)) == (5, True, 1)
    lines = (path / "tests.jsonl").read_text().splitlines()
    assert len({json.loads(line)["path"] for line in lines}) == len(lines) == 5
    assert not any(os.fsencode(ROOT) in content for content in files_in(FORMAT_1).values())
