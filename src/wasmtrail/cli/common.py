"""What several commands need."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Sequence

from wasmtrail.api.options import GivenOptions, Options
from wasmtrail.api.sources import load
from wasmtrail.cli.arguments import flag_of
from wasmtrail.frontend.module import Program
from wasmtrail.report.progress import LiveProgress
from wasmtrail.report.wording import escape
from wasmtrail.results import Frame


def options_in(arguments: Namespace) -> dict[str, object]:
    return {
        name: value for name, value in vars(arguments).items() if name in Options.__annotations__
    }


def load_files(arguments: Namespace) -> tuple[Program, GivenOptions]:
    options = GivenOptions(options_in(arguments), flag_of)
    return load(arguments.files, options, LiveProgress(sys.stderr).notify), options


def stack_lines(frames: Sequence[Frame]) -> list[str]:
    def place(frame: Frame) -> str:
        return f"{frame.file}:{frame.line}" if frame.file else f"offset {frame.offset:#x}"

    return [escape(f"  at {frame.function} ({place(frame)})") for frame in frames[:16]]
