import html
import json
import os
import re
import shutil
import subprocess
from contextlib import closing

import pytest
import wasmtime

from tests.report import samples
from tests.report.samples import AWKWARD, DETAILS, PROGRAM, REPORT, plain_report
from wasmtrail.frontend.load import load_program
from wasmtrail.guest.environment import Environment
from wasmtrail.report.files import write_results
from wasmtrail.report.wording import escape
from wasmtrail.results import Decision, Details, FunctionCoverage, Trail
from wasmtrail.storage.folder import ResultFolder
from wasmtrail.storage.lines import as_lines

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
needs_browser = pytest.mark.skipif(BROWSER is None, reason="Chromium is not on PATH")

FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *(["--no-sandbox"] if os.geteuid() == 0 else []),
)
PROBE = """<script>
addEventListener("load", async () => {
  const one = (selector) => document.querySelector(selector);
  const shown = (selector) => all(selector).filter((each) => each.checkVisibility());
  const texts = (selector) => shown(selector).map((each) => each.textContent);
  const seen = {};
  try { %s } catch (error) { seen.error = String(error); }
  document.body.textContent = `SEEN${JSON.stringify(seen)}SEEN`;
});
</script>"""


def in_browser(folder, script):
    """Runs the script in the page, and returns what it put in `seen`."""
    page = folder.parent / "probed.html"
    page.write_text((folder / "report.html").read_text() + PROBE % script)
    profile = f"--user-data-dir={folder.parent / 'profile'}"
    command = [BROWSER, *FLAGS, profile, "--virtual-time-budget=5000", "--dump-dom", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=240, check=True).stdout
    return json.loads(html.unescape(dom.split("SEEN")[1]))


def written(path, report, details, program=PROGRAM, tests=()):
    with closing(ResultFolder.create(path, program, Environment())) as folder:
        for test in tests:
            folder.add_tests(as_lines([test]))
        write_results(folder, report, details)
    return path


def test_the_page_is_whole_by_itself(results):
    page = (results / "report.html").read_text()
    targets = set(re.findall(r' id="([^"]*)"', page)) | {"top"}
    assert set(re.findall(r'(?:href|src)="([^"]*)"', page)) <= {f"#{each}" for each in targets}
    assert not re.search(r"url\(|@import|https?:", page)
    assert page.index("Bugs found") < page.index("divide-by-zero") < page.index("<h2>Coverage")


@needs_browser
def test_a_reader_gets_around(results):
    script = """
        seen.marked = texts("mark");
        seen.missed = texts(".code .missed i");
        seen.conditions = texts(".tree :is(summary, .leaf) > code").sort();
        seen.resumed = shown(".tree .resumed").length;
        one("[data-expand=none]").click();
        seen.collapsed = texts(".tree .badge.bugs");
        one("[data-expand=failing]").click();
        seen.failing = texts(".tree .badge.bugs");

        one(".sheet").open = false;
        one(".finding a.place").click();
        await new Promise((done) => setTimeout(done, 100));
        seen.target = texts(":target i");

        one("input").value = "DIVIDE";
        one("input").dispatchEvent(new Event("input", { bubbles: true }));
        seen.tests = texts(".tests .badge");
    """
    assert in_browser(results, script) == {
        "marked": ["i32.div_u"],
        "missed": ["2", "3", "9"],
        "conditions": ["x < 10", "x >= 10", "y != 0", "y == 0"],
        "resumed": 2,
        "collapsed": [],
        "failing": ["divide-by-zero"],
        "target": ["11"],
        "tests": ["divide-by-zero"],
    }


@needs_browser
def test_names_and_output_stay_text(tmp_path):
    folder = written(tmp_path / "<img src=x>", REPORT, DETAILS, tests=[samples.TEST])
    script = """
        seen.foreign = all("img, [onerror]").length;
        seen.scripts = all("script").length;
        seen.title = document.title;
        seen.message = one(".finding h3").textContent;
        seen.condition = one(".tree code").title;
        seen.output = one(".output div").textContent;
    """
    seen = in_browser(folder, script)
    assert seen.pop("title").startswith("bugs: ")
    assert seen.pop("output").startswith(r"</pre>\x1b]0;title\x07\xff")
    visible = escape(AWKWARD)
    assert seen == {"foreign": 0, "scripts": 2, "message": visible, "condition": visible}


@needs_browser
def test_the_page_stays_usable_for_a_large_search(tmp_path):
    body = "local.get 0 i32.const 100000 i32.add local.set 0 " * 60
    binary = bytes(wasmtime.wat2wasm(f"(module {f'(func (param i32) {body})' * 2000})"))
    assert len(binary) > 1 << 20
    tests = [samples.numbered_test(number) for number in range(100_000)]
    trails = tuple(
        Trail(
            tuple(Decision(f"x & {1 << bit} == {n & 1 << bit}", 0) for bit in range(17)), tests[n]
        )
        for n in range(300)
    )
    coverage = tuple(FunctionCoverage(f"func[{n}]", n, 240, 0, 0, 0) for n in range(2000))
    report = plain_report(paths=len(tests), coverage=coverage)
    program = load_program(binary, "large.wasm")
    folder = written(tmp_path / "out", report, Details(trails=trails), program, tests)
    page = (folder / "report.html").read_text()
    assert len(page) < 3 << 20
    assert "A sample: 300 of 100,000 paths" in page
    assert "The first 300 of 100,000" in page
    assert "more would make this page too large" in page

    script = """
        const last = all(".sheet .code p").at(-1);
        location.hash = last.id;
        await new Promise((done) => setTimeout(done, 100));
        const { top, bottom } = last.getBoundingClientRect();
        seen.inView = top >= 0 && bottom <= innerHeight && last.checkVisibility();
        one("[data-expand=all]").click();
        seen.leaves = shown(".tree .end").length;
    """
    assert in_browser(folder, script) == {"inView": True, "leaves": 300}
