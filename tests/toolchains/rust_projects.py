"""Writes Rust sources into the current folder, and sums up their exploration."""

import shutil
from pathlib import Path

import pytest

from tests.support import explore

needs_cargo = pytest.mark.skipif(shutil.which("cargo") is None, reason="needs cargo")


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def manifest(name, rest="", version="0.1.0"):
    return f'[package]\nname = "{name}"\nversion = "{version}"\nedition = "2021"\n{rest}'


def results(source, **options):
    """The messages of the findings, and the reasons and messages of the gaps."""
    report, _ = explore(Path(source), fuzz="off", **options)
    found = {each.message.removeprefix("panicked: ") for each in report.findings}
    return found, sorted((gap.reason, gap.message) for gap in report.incomplete)
