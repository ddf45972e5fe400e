"""Detects programs whose paths could depend on what an `externref` from the host holds.

The search never passes an `i31`, a struct or an array as an `externref`, but a real host may. That
shows only to a program that converts an `externref` to an `anyref`, and tests a reference's kind.
"""

from __future__ import annotations

from collections.abc import Container, Iterator

from wasmtrail.frontend.module import Instruction, Module, Program
from wasmtrail.guest import Site
from wasmtrail.semantics.layout import layout_of

MESSAGE = "an externref from the host may hold an i31 or an object, and those were not tried"

_CONVERSION = "any.convert_extern"
_TESTS = ("ref.test", "ref.cast", "br_on_cast", "br_on_cast_fail")
_OWN_KINDS = ("eq", "i31", "struct", "array")


def telling_site(program: Program, executed: Container[int]) -> Site | None:
    """The site to report: the first conversion that ran, or the first test if only constants are
    converted. None if the program cannot tell the difference."""
    conversions, tests = [], []
    for number, (module, origin) in enumerate(zip(program.modules, program.origins(), strict=True)):
        for index, code in module.code.items():
            for name, immediates, offset in layout_of(code).instructions:
                if origin.offset + offset not in executed:
                    continue
                if name == _CONVERSION:
                    conversions.append(Site(number, index, offset))
                elif name in _TESTS and immediates[-1].heap.kind in _OWN_KINDS:
                    tests.append(Site(number, index, offset))
    constants = (each for module in program.modules for each in _constant_instructions(module))
    if tests and (conversions or any(each.name == _CONVERSION for each in constants)):
        return (conversions or tests)[0]
    return None


def _constant_instructions(module: Module) -> Iterator[Instruction]:
    for expression in (*module.initializers.values(), *module.table_initializers.values()):
        yield from expression
    for segment in module.elements:
        for expression in () if isinstance(segment.content, bytes) else segment.content:
            yield from expression
