"""Runs a command, and measures its wall time and peak memory."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple


class BenchmarkError(Exception):
    """A run failed, or gave the wrong answer."""


class Finished(NamedTuple):
    seconds: float
    megabytes: float
    """The most that the process, or any one of its children, had resident."""
    code: int
    stdout: str
    stderr: str


def run_process(command: Sequence[str | Path], limit: float, directory: Path) -> Finished:
    """Kills it if it takes more than `limit` seconds."""
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        started = time.perf_counter()
        process = subprocess.Popen(
            command, cwd=directory, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr
        )
        watchdog = threading.Timer(limit, process.kill)
        watchdog.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            process.returncode = os.waitstatus_to_exitcode(status)
        finally:
            watchdog.cancel()
            process.kill()
        if seconds >= limit:
            raise BenchmarkError(f"it was killed after {limit:g} s")
        stdout.seek(0)
        stderr.seek(0)
        megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
        return Finished(seconds, megabytes, process.returncode, stdout.read(), stderr.read())
