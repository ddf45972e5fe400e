"""The programs, their sizes, and what exploring each must give."""

import hashlib
from collections.abc import Mapping
from math import factorial
from pathlib import Path
from typing import NamedTuple

from benchmarks.expressions import expression
from benchmarks.path_counts import orderings, parses, removals
from wasmtrail.toolchains import build

HERE = Path(__file__).parent
PROGRAMS = HERE / "programs"


class Case(NamedTuple):
    name: str
    family: str
    source: Path
    paths: int | None
    """None if there are too many to explore."""
    defines: Mapping[str, object] = {}
    verdict: str = "safe"
    optimisation: str = "-O0"
    """An optimiser turns branches into selects, so only concrete work is built with one."""

    def module(self, directory: Path) -> Path:
        """Builds it there, if it is written in C."""
        if self.source.suffix != ".c":
            return self.source
        defines = [f"{name}={value}" for name, value in self.defines.items()]
        module = directory / f"{self.name}.wasm"
        module.write_bytes(build([self.source], defines=defines, cflags=[self.optimisation]))
        return module


def btree(ordered: int, unordered: int) -> Case:
    name, paths = f"btree-{ordered}o{unordered}u", orderings(ordered, unordered)
    defines = {"ORDERED": ordered, "UNORDERED": unordered}
    return Case(name, "btree", PROGRAMS / "btree.c", paths, defines)


def evaluator(nodes: int, bits: int) -> Case:
    defines = {"EXPRESSION": f'"{expression(nodes)}"', "BITS": bits}
    return Case(f"evaluator-{nodes}", "evaluator", PROGRAMS / "evaluator.c", 2**bits, defines)


def quicksort(elements: int, symbolic: int, ballast: int = 0) -> Case:
    name = f"quicksort-{elements}{'-heavy' if ballast else ''}"
    paths = orderings(elements - symbolic, symbolic)
    defines = {"ELEMENTS": elements, "SYMBOLIC": symbolic, "BALLAST": ballast}
    return Case(name, "quicksort", PROGRAMS / "quicksort.c", paths, defines)


def collection(name: str, size: int, paths: int) -> Case:
    source = PROGRAMS / "collections" / f"{name}.c"
    return Case(f"collections-{name}", "collections", source, paths, {"SIZE": size})


def prefix(steps: int) -> Case:
    return Case("prefix", "prefix", PROGRAMS / "prefix.c", 64, {"STEPS": steps}, optimisation="-O2")


def parser(length: int) -> Case:
    source = PROGRAMS / "parser.c"
    return Case(f"parser-{length}", "parser", source, parses(length), {"LENGTH": length})


def kernel(name: str, rounds: int, optimisation: str = "-O2") -> Case:
    digest = hashlib.sha1(bytes(range(256)) * 256).hexdigest()
    defines = {"ROUNDS": rounds, "DIGEST": f"0x{digest[:8]}"}
    source = PROGRAMS / "kernels" / f"{name}.c"
    title = f"kernel-{name}{optimisation}"
    return Case(title, "kernel", source, 2, defines, optimisation=optimisation)


def wasp_btree(directory: Path, ordered: int, unordered: int) -> Case:
    """One of the files that come with WASP."""
    size = f"{ordered}o{unordered}u"
    return Case(f"wasp-{size}", "wasp", directory / f"{size}.wast", orderings(ordered, unordered))


BTREES = [btree(2, 2), btree(9, 2), btree(4, 3), btree(10, 3)]
EVALUATORS = [evaluator(2000, 3), evaluator(4000, 4), evaluator(8000, 5)]
QUICKSORTS = [quicksort(20, 2), quicksort(50, 2), quicksort(5, 3, 25_000), quicksort(10, 3, 25_000)]
COLLECTIONS = [
    collection("array", 8, removals(8, 3)),
    collection("list", 6, factorial(6)),
    collection("slist", 9, 2**9),
    collection("deque", 5, 4**5),
    collection("ring", 9, 2**9),
    collection("tree", 6, factorial(6)),
]
PARSERS = [parser(7), parser(9)]
KERNEL_ROUNDS = {
    "-O2": {"sorting": 500, "hashing": 6000, "matrices": 1800},
    "-O0": {"sorting": 250, "hashing": 1500, "matrices": 500},
}
CALL_ROUNDS = {
    "-O2": {"calls": 24_000, "indirect": 8000, "recursion": 12_000, "locals": 8000},
    "-O0": {"calls": 12_000, "indirect": 5000, "recursion": 5000, "locals": 300},
}
CHECKSUM = Case("checksum", "checksum", PROGRAMS / "checksum.c", 9, verdict="bugs")
FLOATS = Case("floats", "floats", PROGRAMS / "floats.c", 8, {"BANDS": 8})
DEEP_BUG = Case("deep-bug", "deep-bug", PROGRAMS / "deep_bug.c", None, verdict="bugs")
DEMO = Case("demo", "demo", HERE.parent / "examples" / "demo.wat", 4, verdict="bugs")
PREFIX = prefix(30_000_000)

FOR_ALL_MODES = [*BTREES, *EVALUATORS, *QUICKSORTS, *COLLECTIONS, PREFIX]
# The textbook configuration is too slow to be given every case.
ONE_OF_EACH_FAMILY = [
    *(BTREES[2], EVALUATORS[1], QUICKSORTS[0], COLLECTIONS[-1]),
    *(PARSERS[0], CHECKSUM, FLOATS),
]
