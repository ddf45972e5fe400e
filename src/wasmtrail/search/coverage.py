"""Which instructions and which arms of branches the runs have reached.

Functions are numbered through the whole program, and so are offsets. See `Program.origins`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from wasmtrail.frontend.module import Program
from wasmtrail.results import Details, FunctionCoverage
from wasmtrail.semantics.layout import Layout, layout_of


class Coverage:
    def __init__(self, program: Program) -> None:
        self.instructions = self.instructions_covered = 0
        self._modules, self._origins = program.modules, program.origins()
        self._names = [*(name for name, _ in program.libraries), None]
        self._probes: dict[int, bytes] = {}

    def add(self, probes: Mapping[int, bytes]) -> None:
        for function, new in probes.items():
            old = self._probes.get(function)
            if old == new:
                continue
            layout, _ = self._layout(function)
            if old is None:
                self.instructions += layout.instruction_count
                old = bytes(len(new))
            merged = (int.from_bytes(old) | int.from_bytes(new)).to_bytes(len(new))
            if merged != old:
                self.instructions_covered += _covered(layout, merged) - _covered(layout, old)
            self._probes[function] = merged

    def restore(self, functions: Iterable[FunctionCoverage], details: Details) -> None:
        for each in functions:
            function = self._origins[self._names.index(each.module)].function + each.index
            layout, base = self._layout(function)
            probes = bytearray(layout.probe_count)
            for start, run in layout.runs.items():
                probes[run.probe] = base + layout.instructions[start].offset in details.executed
            for position, arms in layout.arms.items():
                taken = details.arms.get(base + layout.instructions[position].offset, ())
                for probe, is_taken in zip(arms, taken, strict=False):
                    probes[probe] = is_taken
            self.add({function: bytes(probes)})

    def by_function(self, name_of: Callable[[int, int], str]) -> tuple[FunctionCoverage, ...]:
        """The coverage of each entered function. `name_of` takes a module's number and an index."""
        functions = []
        for function, probes in sorted(self._probes.items()):
            (module, index), (layout, _) = self._locate(function), self._layout(function)
            arms = [probes[probe] for each in layout.arms.values() for probe in each]
            counts = layout.instruction_count, _covered(layout, probes), len(arms), sum(arms)
            name = name_of(module, index)
            functions.append(FunctionCoverage(name, index, *counts, self._names[module]))
        return tuple(functions)

    def executed(self) -> frozenset[int]:
        offsets: list[int] = []
        for function, probes in self._probes.items():
            layout, base = self._layout(function)
            for start, (probe, length) in layout.runs.items():
                if probes[probe]:
                    run = layout.instructions[start : start + length]
                    offsets += [base + each.offset for each in run]
        return frozenset(offsets)

    def arms(self) -> dict[int, tuple[bool, ...]]:
        taken = {}
        for function, probes in self._probes.items():
            layout, base = self._layout(function)
            for position, arms in layout.arms.items():
                offset = base + layout.instructions[position].offset
                taken[offset] = tuple(bool(probes[at]) for at in arms)
        return taken

    def _locate(self, function: int) -> tuple[int, int]:
        """The number of the function's module, and the function's index in that module."""
        indices = enumerate(function - origin.function for origin in self._origins)
        return next((n, at) for n, at in indices if 0 <= at < len(self._modules[n].functions))

    def _layout(self, function: int) -> tuple[Layout, int]:
        """The function's layout, and the base that makes its offsets program-wide."""
        module, index = self._locate(function)
        return layout_of(self._modules[module].code[index]), self._origins[module].offset


def _covered(layout: Layout, probes: bytes) -> int:
    return sum(length for probe, length in layout.runs.values() if probes[probe])
