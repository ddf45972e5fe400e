"""Coverage as an lcov tracefile. A count is 1 or 0: whether any path got there."""

from __future__ import annotations

from collections.abc import Iterator

from wasmtrail.report.listing import Listing, Sheet
from wasmtrail.report.wording import escape


def render_lcov(listing: Listing) -> str:
    """Empty without debug information."""
    if not any(sheet.functions for sheet in listing.files.values()):
        return ""
    records = (_record(sheet) for _, sheet in sorted(listing.files.items()) if sheet.lines)
    return "".join(f"{line}\n" for record in records for line in record)


def _record(sheet: Sheet) -> Iterator[str]:
    yield "TN:"
    yield f"SF:{escape(sheet.name)}"
    functions: dict[str, tuple[int, bool]] = {}
    for name, number, entered in sheet.functions:
        name = escape(name).replace(",", ";")  # Readers of the format split at commas.
        first, earlier = functions.get(name, (number, False))
        functions[name] = first, entered or earlier
    yield from (f"FN:{number},{name}" for name, (number, _) in functions.items())
    yield from (f"FNDA:{entered:d},{name}" for name, (_, entered) in functions.items())
    yield f"FNF:{len(functions)}"
    yield f"FNH:{sum(entered for _, entered in functions.values())}"

    lines = sorted(sheet.lines.items())
    arms = [
        (number, block, arm, f"{taken:d}" if any(branch) else "-")
        for number, line in lines
        for block, branch in enumerate(line.branches)
        for arm, taken in enumerate(branch)
    ]
    yield from (f"BRDA:{','.join(map(str, fields))}" for fields in arms)
    yield f"BRF:{len(arms)}"
    yield f"BRH:{sum(taken == '1' for *_, taken in arms)}"

    yield from (f"DA:{number},{line.ran:d}" for number, line in lines)
    yield f"LF:{len(lines)}"
    yield f"LH:{sum(line.ran for _, line in lines)}"
    yield "end_of_record"
