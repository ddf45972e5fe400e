"""Runs the manual's examples, and checks its links and its lists of options and fields.

In the output that a page shows, `...` stands for anything.
"""

import dataclasses
import re
import shlex
import shutil

import pytest

import wasmtrail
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


@pytest.mark.parametrize("index", ["README.md", "docs/README.md"])
def test_every_page_is_listed(index):
    text = (ROOT / index).read_text()
    assert [page.name for page in PAGES if f"{page.name})" not in text] == []


def names_in_tables(page):
    """For each row of the page's tables, the `names` in its first cell and those in the rest."""
    rows = re.findall(r"^\|(.*?)\|(.*)", page.read_text(), re.MULTILINE)
    return [[re.findall(r"`(\w+)`", cells) for cells in row] for row in rows]


def test_every_option_of_the_api_is_in_the_manual():
    listed = {name for names, _ in names_in_tables(ROOT / "docs" / "api.md") for name in names}
    assert set(wasmtrail.Options.__annotations__) - listed == set()


def test_the_manual_lists_the_fields_of_every_result():
    listed = {
        names[0]: set(rest) for names, rest in names_in_tables(ROOT / "docs" / "api.md") if names
    }
    results = [
        name for name in wasmtrail.__all__ if dataclasses.is_dataclass(getattr(wasmtrail, name))
    ]
    assert "Report" in results
    for name in results:
        result = getattr(wasmtrail, name)
        fields = {field.name for field in dataclasses.fields(result)}
        properties = {each for each in dir(result) if isinstance(getattr(result, each), property)}
        assert listed[name] == fields | properties, name
