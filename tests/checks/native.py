"""Builds a program for this machine with clang's sanitizers, and says how a run of it ends."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

_OPTIONS = {
    "ASAN_OPTIONS": "detect_stack_use_after_return=1:detect_leaks=0",
    "MSAN_OPTIONS": "",
    "LSAN_OPTIONS": "fast_unwind_on_malloc=0:use_unaligned=1",
}
_KINDS = {
    "heap-buffer-overflow": "heap-overflow",
    "container-overflow": "heap-overflow",
    "heap-use-after-free": "use-after-free",
    "attempting double-free": "double-free",
    "attempting free": "invalid-free",
    "alloc-dealloc-mismatch": "mismatched-free",
    "new-delete-type-mismatch": "mismatched-free",
    "param-overlap": "overlapping-copy",
    "stack-buffer-overflow": "stack-buffer-overflow",
    "stack-buffer-underflow": "stack-buffer-overflow",
    "stack-use-after": "use-after-scope",
    "global-buffer-overflow": "global-buffer-overflow",
    "runtime error": "undefined-behaviour",
    "use-of-uninitialized-value": "uninitialised-read",
    "detected memory leaks": "memory-leak",
}
_NULL_REACH = 1 << 20


class Native:
    def __init__(self, source: Path, sanitizer: str, directory: Path):
        if not (shutil.which("clang") and shutil.which("addr2line")):
            pytest.skip("needs clang and addr2line")
        self._source, self._program = source, directory / "native"
        flags = f"-fsanitize={sanitizer}", "-fno-sanitize-recover=all", "-gdwarf-4", "-w"
        compiler = (
            ["clang++", "-std=c++17", "-fsized-deallocation"]
            if source.suffix == ".cpp"
            else ["clang"]
        )
        built = subprocess.run(
            [*compiler, *flags, source, "-o", self._program], capture_output=True
        )
        if built.returncode or self._run(b"").returncode:
            pytest.skip(f"needs a runtime for -fsanitize={sanitizer} that works here")

    def fault(self, stdin: bytes, options: str = "") -> tuple[str, int] | None:
        """The kind, as wasmtrail names it, and the innermost line of the source."""
        done = self._run(stdin, options)
        report = done.stderr.decode(errors="replace")
        if not done.returncode:
            return None
        if place := re.search(r":(\d+):\d+: runtime error", report):
            return "undefined-behaviour", int(place[1])
        if wild := re.search(r"SEGV on unknown address (0x\w+)", report):
            kind = "null-dereference" if int(wild[1], 16) < _NULL_REACH else "write-to-constant"
        else:
            kind = next(kind for words, kind in _KINDS.items() if words in report)
        offsets = re.findall(r"#\d+ .*/native\+(0x\w+)\)", report)
        places = subprocess.check_output(["addr2line", "-e", self._program, *offsets], text=True)
        return kind, int(re.findall(rf"{re.escape(self._source.name)}:(\d+)", places)[0])

    def kind(self, stdin: bytes, options: str = "") -> str:
        """That of the fault, or else `return` for the exit code 0 and `exit` for any other."""
        done = self._run(stdin, options)
        report = done.stderr.decode(errors="replace")
        plain = "exit" if done.returncode else "return"
        return next((kind for words, kind in _KINDS.items() if words in report), plain)

    def _run(self, stdin: bytes, options: str = ""):
        environment = {name: f"symbolize=0:{own}:{options}" for name, own in _OPTIONS.items()}
        return subprocess.run([self._program], input=stdin, capture_output=True, env=environment)
