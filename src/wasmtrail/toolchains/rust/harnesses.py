"""Finds what a project has to run, and builds one module that runs as much of it as it can.

Proofs need `cfg(kani)`, a fuzz target needs `cfg(fuzzing)` and `main` needs neither, so each is a
build of its own. What the module leaves out is noted in it, and leaves the verdict incomplete.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from wasmtrail.errors import InputError
from wasmtrail.frontend import omissions
from wasmtrail.frontend.module import FUZZ_TARGET
from wasmtrail.toolchains.rust.compiler import Build
from wasmtrail.toolchains.rust.programs import ENTRIES, Built
from wasmtrail.toolchains.rust.proofs import Proofs
from wasmtrail.toolchains.rust.targets import BuildError, Mode, Project, Target, read_text

_FUZZING_WORDS = re.compile(rf"libfuzzer.sys|fuzz_target|no_main|{FUZZ_TARGET}")
_MAIN = re.compile(r"\bmain\b")


class Harnesses:
    def __init__(self, source: Path, project: Project, build: Build) -> None:
        self._source, self._project, self._build = source, project, build
        self._library = [target for target in project.targets if target.kind == "lib"]
        self._programs = [target for target in project.targets if target.kind == "bin"]
        self._may_fuzz = bool(_FUZZING_WORDS.search(project.text))
        self._left: list[str] = []
        self._failures: dict[Target, BuildError] = {}
        """Of the builds for proofs."""

    def build_all(self) -> bytes:
        if proofs := self._proofs():
            binary = self._with_program(proofs) or proofs.module
        else:
            binary = self._program(self._main_target()).binary
        return binary + omissions.section(self._left)

    def build_chosen(self, functions: Sequence[str]) -> bytes:
        """A module that has these, each of which is a proof, a program's entry or an export."""
        missing = names = [name for name in functions if not name.startswith("table[")]
        is_program = any(name in ENTRIES for name in names)
        proofs = None if is_program else self._proofs()
        if proofs and names and all(map(proofs.has, names)):
            return proofs.module
        modes = [Mode.PLAIN] * (FUZZ_TARGET not in names) + [Mode.FUZZING] * self._may_fuzz
        failure = None
        try:
            for target in [None] if is_program else [*self._library, None]:
                for mode in modes:
                    built = self._built(target or self._main_target(), mode)
                    if not (missing := [name for name in names if not built.has(name)]):
                        return built.binary
        except BuildError as error:
            failure = error
        proofs = self._proofs() if is_program else proofs
        if proofs is not None and all(proofs.has(name) or name in proofs.exports for name in names):
            return proofs.module
        cause = f'has no proof {missing[0]}, and no #[no_mangle] pub extern "C" function'
        raise failure or InputError(
            str(self._source), "; ".join([f"{cause} of that name", *self._left])
        )

    def _proofs(self) -> Proofs | None:
        is_likely = "kani" in self._project.text
        if not (is_likely or self._project.has_other_sources or not self._programs):
            return None
        libraries, failures = [], self._failures
        for target in self._project.targets:
            try:
                libraries.append(self._project.library(target))
            except BuildError as error:
                failures[target] = error
        proofs = Proofs(libraries, self._build) if libraries else None
        if failures and is_likely and not proofs:
            raise next(iter(failures.values()))
        self._left += (
            f"{target.shown} may have proofs, but does not build with cfg(kani): {error.summary}"
            for target, error in failures.items()
        )
        return proofs

    def _main_target(self) -> Target:
        targets = self._programs or self._library or self._project.targets
        if len(targets) > 1:
            files = ", ".join(target.shown for target in self._project.targets)
            cause = f"the package has several programs; give one of {files}"
            raise InputError(str(self._source), cause)
        if not targets:
            raise InputError(str(self._source), "the package has no library and no program")
        return targets[0]

    def _program(self, target: Target) -> Built:
        """The fuzz target if it is what would start, or else the plain build."""
        if not (self._may_fuzz and (fuzzed := self._built(target, Mode.FUZZING)).is_fuzz_target):
            return self._built(target, Mode.PLAIN)
        if fuzzed.has_main:
            if fuzzed.hides_fuzz_target:
                self._left.append(f"main of {target.shown} hides its fuzz target; add #![no_main]")
            else:
                self._leave(target, FUZZ_TARGET, "main")
            return self._built(target, Mode.PLAIN)
        with suppress(BuildError):
            if _MAIN.search(read_text(target.source)) and self._built(target, Mode.PLAIN).has_main:
                self._leave(target, "main", "its fuzz target")
        return fuzzed

    def _with_program(self, proofs: Proofs) -> bytes | None:
        """The proofs and the project's program in one module, if it has one that can join them."""
        if len(self._programs) > 1:
            self._left += (
                f"the program {target.shown} was not run, as there are several; give that file"
                for target in self._programs
            )
            return None
        if not (self._may_fuzz or (self._programs and self._may_have_main())):
            return None
        target = self._main_target()
        try:
            program = self._program(target)
        except BuildError as error:
            is_proof = proofs.has(f"{target.name}::main") and not self._may_fuzz
            if not (is_proof or target in self._failures):
                cause = f"does not build without cfg(kani): {error.summary}"
                self._left.append(f"{target.shown} may have a program, but {cause}")
            return None
        if not (program.has_main or program.is_fuzz_target):
            return None
        # The two builds cannot be linked if both define a symbol, such as a global allocator.
        with suppress(BuildError):
            if program.lets_proofs_join:
                return self._project.module(target, program.mode, proofs.link_flags())
        self._leave(target, FUZZ_TARGET if program.is_fuzz_target else "main", "the proofs")
        return None

    def _may_have_main(self) -> bool:
        return bool(self._project.has_other_sources or _MAIN.search(self._project.text))

    def _built(self, target: Target, mode: Mode) -> Built:
        return Built(self._project.module(target, mode), mode)

    def _leave(self, target: Target, entry: str, other: str) -> None:
        what = "main" if entry == "main" else "the fuzz target"
        self._left.append(
            f"{what} of {target.shown} cannot run beside {other}; run it with --entry {entry}"
        )
