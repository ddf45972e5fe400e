"""Coverage as an lcov tracefile. A count is 1 or 0: whether any path got there."""

from __future__ import annotations

from collections.abc import Iterator

from wasmtrail.report.listing import Listing, Sheet
from wasmtrail.report.wording import escape

_Functions = dict[str, tuple[int, bool]]
"""By name: the first line, and whether it was entered."""


def render_lcov(listing: Listing) -> str:
    """Empty without debug information."""
    if not any(sheet.functions for sheet in listing.files.values()):
        return ""
    records = (_record(sheet) for _, sheet in sorted(listing.files.items()) if sheet.lines)
    return "".join(f"{line}\n" for record in records for line in record)


def _record(sheet: Sheet) -> Iterator[str]:
    yield "TN:"
    yield f"SF:{escape(sheet.name)}"
    functions: _Functions = {}
    ran = {number: line.ran for number, line in sheet.lines.items()}
    for name, number, entered in sheet.functions:
        name = escape(name).replace(",", ";")  # Readers of the format split at commas.
        first, earlier = functions.get(name, (number, False))
        functions[name] = first, entered or earlier
        ran[first] = ran.get(first, False) or entered
    functions = _without_contradictions(functions, ran)
    yield from (f"FN:{number},{name}" for name, (number, _) in functions.items())
    yield from (f"FNDA:{entered:d},{name}" for name, (_, entered) in functions.items())
    yield f"FNF:{len(functions)}"
    yield f"FNH:{sum(entered for _, entered in functions.values())}"

    # genhtml refuses a line that ran while none of its branches did.
    arms = [
        (number, block, arm, f"{taken:d}" if any(branch) else "-")
        for number, line in sorted(sheet.lines.items())
        if not ran[number] or any(map(any, line.branches))
        for block, branch in enumerate(line.branches)
        for arm, taken in enumerate(branch)
    ]
    yield from (f"BRDA:{','.join(map(str, fields))}" for fields in arms)
    yield f"BRF:{len(arms)}"
    yield f"BRH:{sum(taken == '1' for *_, taken in arms)}"

    yield from (f"DA:{number},{ran[number]:d}" for number in sorted(ran))
    yield f"LF:{len(ran)}"
    yield f"LH:{sum(ran.values())}"
    yield "end_of_record"


def _without_contradictions(functions: _Functions, ran: dict[int, bool]) -> _Functions:
    """genhtml takes a function to last until the next, and refuses one that ran unentered.

    That is how it looks if the function or its neighbour was inlined, or if it is a closure.
    """
    entered = {first for first, is_entered in functions.values() if is_entered}
    starts, kept, has_run = {first for first, _ in functions.values()}, set(), False
    for number in sorted(ran, reverse=True):
        has_run |= ran[number]
        if number in entered or (number in starts and not has_run):
            kept.add(number)
            has_run = False
    return {name: each for name, each in functions.items() if each[0] in kept}
