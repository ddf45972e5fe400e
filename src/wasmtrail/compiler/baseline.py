"""The first tier: a routine as a table of calls, which a loop in the runtime makes.

The calls handle numbers and terms alike. The table is quick to write, serves every processor, and
leaves all state in the frame, so it can resume at any block. `runtime/execution/baseline.hpp`
describes its format.
"""

from __future__ import annotations

from array import array

from wasmtrail.compiler.calls import calls_in
from wasmtrail.compiler.routine import Label, Routine
from wasmtrail.runtime import baseline_calls

_OPCODES = {name: opcode for opcode, name in enumerate(baseline_calls())}


def pack_baseline(routine: Routine) -> tuple[bytes, list[str]]:
    """The table, and the symbols that it refers to by their index."""
    words: list[int | str | Label] = [0] * len(routine.blocks)
    for point in range(len(routine.blocks)):
        words[point] = len(words)
        for name, arguments, targets, arms in calls_in(routine, point):
            words += (_OPCODES[name], *arguments, *arms, *targets)
    table, symbols = array("I"), dict[str, int]()
    for word in words:
        if isinstance(word, int):
            table.append(word & 0xFFFF_FFFF)
        elif isinstance(word, str):
            table.append(symbols.setdefault(word, len(symbols)))
        else:
            table.append(table[word.point])
    return table.tobytes(), list(symbols)
