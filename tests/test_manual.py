"""Runs the manual's examples. In the output that a page shows, `...` stands for anything."""

import re
import shlex
import shutil

import pytest

from tests.c_programs import needs_rust, needs_zig
from tests.support import EXAMPLES, ROOT, run_command

PAGES = [ROOT / "README.md", EXAMPLES / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def follow(page, directory):
    """Does what each block of the page says, in order. Returns how many there were."""
    blocks = re.findall(r"```(console|diff|python)\n(.*?)```", page.read_text(), re.DOTALL)
    for language, text in blocks:
        {"console": check_console, "diff": apply_diff, "python": run_python}[language](
            text, directory
        )
    return len(blocks)


def check_console(text, directory):
    command, shown = text.split("\n", 1)
    result = run_command(*shlex.split(command.removeprefix("$ wasmtrail")), cwd=directory)
    pattern = ".*".join(map(re.escape, re.split(r"\.\.\.\n?", shown)))
    assert re.fullmatch(pattern, result.stdout, re.DOTALL), result.stdout + result.stderr


def apply_diff(text, directory):
    old, new = (line[1:] for line in text.splitlines())
    (path,) = (path for path in directory.glob("*.c") if old in path.read_text())
    path.write_text(path.read_text().replace(old, new))


def run_python(text, directory):
    names = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(directory)
        exec(text, names)
        for name in [name for name in names if name.startswith("test_")]:
            names[name]()


@needs_zig
def test_the_tutorial(tmp_path):
    assert (
        follow(ROOT / "docs" / "tutorial.md", shutil.copytree(EXAMPLES, tmp_path / "examples")) == 6
    )


@pytest.mark.parametrize(
    "page",
    [
        pytest.param("README.md", marks=needs_zig),
        pytest.param("docs/rust.md", marks=needs_rust),
        pytest.param("docs/compare.md", marks=[needs_zig, needs_rust]),
        "docs/api.md",
        "docs/modules.md",
    ],
)
def test_a_page_whose_examples_run_in_a_clone(page, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    assert follow(ROOT / page, tmp_path)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    names = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return {*names, *(f"{name}-1" for name in names if names.count(name) > 1)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https:)([^)\s]+)\)", page.read_text()):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_every_option_is_in_the_manual():
    page = (ROOT / "docs" / "command-line.md").read_text()
    options = set(re.findall(r"--[a-z-]+", run_command("explore", "--help").stdout)) - {"--help"}
    assert len(options) > 20
    assert [option for option in options if option not in page] == []
