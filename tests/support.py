"""Helpers for tests of every layer."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import wasmtrail
from wasmtrail.frontend.binary.validate import switches
from wasmtrail.frontend.module import Feature

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
SPEC = Path(os.environ.get("WASMTRAIL_SPEC") or ROOT.parent / "shared" / "spec")
SPEC_3 = SPEC.with_name(f"{SPEC.name}-3.0")

needs_spec = pytest.mark.skipif(
    not SPEC.is_dir(),
    reason="the specification's tests are not in ../shared/spec or $WASMTRAIL_SPEC",
)


def explore(source, **options):
    """The report and the tests. A `str` that starts with a parenthesis is a module's text."""
    if isinstance(source, str) and source.lstrip().startswith("("):
        source = source.encode()
    tests = []
    options = {
        "jobs": None if "cluster" in options else 1,
        "cache": not isinstance(source, bytes),
        **options,
    }
    return wasmtrail.explore(source, on_test=tests.append, **options), tests


def wasmtime_config():
    """A fresh configuration with exactly the features that wasmtrail supports."""
    import wasmtime

    config = wasmtime.Config()
    for switch, enabled in switches(Feature).items():
        if hasattr(type(config), switch):
            setattr(config, switch, enabled)
    return config


def command(*arguments):
    return [sys.executable, "-m", "wasmtrail", *map(str, arguments)]


def run_command(*arguments, **options):
    options = {"capture_output": True, "text": True, "timeout": 300, **options}
    return subprocess.run(command(*arguments), check=False, **options)
