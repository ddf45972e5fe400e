"""Which instructions and which arms of branches the main module's runs have reached."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from wasmtrail.frontend.module import Module
from wasmtrail.results import Details, FunctionCoverage
from wasmtrail.semantics.layout import Layout, layout_of


class Coverage:
    def __init__(self, module: Module) -> None:
        self.instructions = self.instructions_covered = 0
        self._module = module
        self._probes: dict[int, bytes] = {}

    def add(self, probes: Mapping[int, bytes]) -> None:
        for index, new in probes.items():
            old = self._probes.get(index)
            if old == new:
                continue
            layout = self._layout(index)
            if old is None:
                self.instructions += layout.instruction_count
                old = bytes(len(new))
            merged = (int.from_bytes(old) | int.from_bytes(new)).to_bytes(len(new))
            if merged != old:
                self.instructions_covered += _covered(layout, merged) - _covered(layout, old)
            self._probes[index] = merged

    def restore(self, functions: Iterable[FunctionCoverage], details: Details) -> None:
        for function in functions:
            layout = self._layout(function.index)
            probes = bytearray(layout.probe_count)
            for start, run in layout.runs.items():
                probes[run.probe] = layout.instructions[start].offset in details.executed
            for position, arms in layout.arms.items():
                taken = details.arms.get(layout.instructions[position].offset, ())
                for probe, is_taken in zip(arms, taken, strict=False):
                    probes[probe] = is_taken
            self.add({function.index: bytes(probes)})

    def by_function(self, name_of: Callable[[int], str]) -> tuple[FunctionCoverage, ...]:
        functions = []
        for index, probes in sorted(self._probes.items()):
            layout = self._layout(index)
            arms = [probes[probe] for each in layout.arms.values() for probe in each]
            instructions = layout.instruction_count, _covered(layout, probes)
            functions.append(
                FunctionCoverage(name_of(index), index, *instructions, len(arms), sum(arms))
            )
        return tuple(functions)

    def executed(self) -> frozenset[int]:
        offsets: list[int] = []
        for index, probes in self._probes.items():
            layout = self._layout(index)
            for start, (probe, length) in layout.runs.items():
                if probes[probe]:
                    offsets += [each.offset for each in layout.instructions[start : start + length]]
        return frozenset(offsets)

    def arms(self) -> dict[int, tuple[bool, ...]]:
        taken = {}
        for index, probes in self._probes.items():
            layout = self._layout(index)
            for position, arms in layout.arms.items():
                taken[layout.instructions[position].offset] = tuple(bool(probes[at]) for at in arms)
        return taken

    def _layout(self, index: int) -> Layout:
        return layout_of(self._module.code[index])


def _covered(layout: Layout, probes: bytes) -> int:
    return sum(length for probe, length in layout.runs.values() if probes[probe])
