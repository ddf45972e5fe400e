"""The functions of the Python API."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

from wasmtrail.api.options import Options
from wasmtrail.api.session import Session
from wasmtrail.api.sources import Pair, Source
from wasmtrail.results import Report
from wasmtrail.search.memory import foreign_bytes


def explore(source: Source | None = None, **options: Unpack[Options]) -> Report:
    """Explores a module, and returns what was found.

    `source` is the path of a `.wasm`, `.wat`, `.wast`, C, C++ or Rust file or of a Cargo package,
    a list of paths of C and C++ files, or the content of a module as bytes. It may be left out
    with `resume`.
    """
    session = Session(source, options)
    session.discount(foreign_bytes())
    return session.run()


def compare(
    a: Source,
    b: Source,
    *,
    cflags_a: Sequence[str] | str = (),
    cflags_b: Sequence[str] | str = (),
    **options: Unpack[Options],
) -> Report:
    """Gives two modules the same inputs. `safe` means that they behave alike.

    Where they do not, there is a finding of the kind `mismatch`. `cflags_a` and `cflags_b` are
    added to `cflags` for one of them.
    """
    session = Session(Pair(a, b, cflags_a, cflags_b), options)
    session.discount(foreign_bytes())
    return session.run()


def assert_safe(source: Source, **options: Unpack[Options]) -> Report:
    """Like `explore`, but raises `AssertionError` with the readable report unless it is safe."""
    __tracebackhide__ = True  # For pytest.
    report = explore(source, **options)
    if report.verdict != "safe":
        from wasmtrail.report.terminal import render_report

        folder = options.get("out")
        text = render_report(report, folder=None if folder is None else str(folder), colour=False)
        raise AssertionError(f"wasmtrail's verdict is {report.verdict!r}\n\n{text}")
    return report
