"""Source or disassembly coloured by coverage, and links into it."""

from __future__ import annotations

from wasmtrail.report import wording
from wasmtrail.report.listing import Line, Listing, Sheet
from wasmtrail.report.page.markup import Html, folded, joined, meter, note, row, table, tag, text
from wasmtrail.report.sources import shown
from wasmtrail.report.wording import counted, shortened
from wasmtrail.results import Frame, FunctionCoverage, Report

_MOST_LINES, _MOST_FUNCTIONS = 60_000, 1000
_FIRST_SHEETS, _FIRST_FUNCTIONS = 8, 10
_LONGEST_LINE = 400
_CONTEXT_LINES = 2
_LINES_IN_A_BLOCK = 200
_LEGEND = {"covered": "ran", "partial": "ran in part, or one way only", "missed": "never ran"}


class CodeView:
    def __init__(self, report: Report, listing: Listing) -> None:
        self._report, self._listing = report, listing
        self._sheets: list[Sheet] = []
        self._left_out, room = listing.left_out, _MOST_LINES
        for sheet in (*listing.files.values(), *listing.disassembled):
            if len(sheet.text) > room:
                self._left_out += 1
            elif sheet.text:
                self._sheets.append(sheet)
                room -= len(sheet.text)
        self._numbers = {id(sheet): number for number, sheet in enumerate(self._sheets)}
        places = (listing.line_of(each.place) for each in report.findings if each.place)
        self._failing = {self._anchor(place) for place in places}

    def link(self, frame: Frame) -> Html:
        label = wording.position(self._listing.placed(frame))
        anchor = self._anchor(self._listing.line_of(frame))
        return tag("a.place", label, href=f"#{anchor}") if anchor else tag("span.place", label)

    def link_to_offset(self, offset: int) -> Html | None:
        place = self._listing.line_at(offset)
        if place is None:
            name = self._listing.function_name_at(offset)
            return tag("span.place", f"in {shortened(name, 60)}") if name else None
        sheet, number = place
        label = f"{offset:#x}" if sheet.offsets else f"{sheet.name.rpartition('/')[2]}:{number}"
        anchor = self._anchor(place)
        return tag("a.place", label, href=f"#{anchor}") if anchor else tag("span.place", label)

    def excerpt(self, frame: Frame) -> Html | None:
        frame, sources = self._listing.placed(frame), self._listing.sources
        if (excerpt := sources.excerpt(frame)) and frame.file and frame.line:
            sheet, failing = Sheet(frame.file, sources.lines(frame.file)), frame.line
            before, word, after = excerpt.around(_LONGEST_LINE // 2)
        elif place := self._listing.line_of(frame):
            sheet, failing = place
            word = shown(sheet.text[failing - 1]).lstrip()
            before, after = shown(sheet.text[failing - 1]).removesuffix(word), ""
        else:
            return None
        first, last = max(failing - _CONTEXT_LINES, 1), failing + _CONTEXT_LINES
        lines = (
            tag("p.failing", tag("i", _label(sheet, n)), before, tag("mark", word), after)
            if n == failing
            else tag("p", tag("i", _label(sheet, n)), _line_text(sheet, n))
            for n in range(first, min(last, len(sheet.text)) + 1)
        )
        return tag("div.code", tag("div", *lines))

    def section(self, folder: str) -> Html:
        sheets = [self._sheet(sheet, not number) for number, sheet in enumerate(self._sheets)]
        legend = (tag(f"span.{state}", meaning) for state, meaning in _LEGEND.items())
        later = sheets[_FIRST_SHEETS:]
        parts: list[str | None] = [
            tag("p.legend", *legend) if sheets else None,
            *sheets[:_FIRST_SHEETS],
            folded(f"{len(later):,} more", *later) if later else None,
        ]
        if self._left_out:
            parts.append(note(f"{self._left_out:,} more would make this page too large."))
        if self._listing.is_cut_short:
            again = f"wasmtrail report {wording.shell_word(folder)}"
            parts.append(
                note(f"This listing was cut short to stop on time. For all of it: {again}")
            )
        return joined([*parts, self._functions()])

    def _anchor(self, place: tuple[Sheet, int] | None) -> str | None:
        if place is None or id(place[0]) not in self._numbers:
            return None
        return f"L{self._numbers[id(place[0])]}-{place[1]}"

    def _sheet(self, sheet: Sheet, is_open: bool) -> Html:
        prefix, lines = f"L{self._numbers[id(sheet)]}-", []
        for number in range(1, len(sheet.text) + 1):
            line, anchor = sheet.lines.get(number), f"{prefix}{number}"
            state = (line.state if line else "") + " failing" * (anchor in self._failing)
            # Written out, as there may be tens of thousands.
            lines.append(
                f'<p id="{anchor}" class="{state}"><i>{_label(sheet, number)}</i>'
                f"{text(_line_text(sheet, number))}{_arms(line)}</p>"
            )
        # The browser lays out only the blocks that are in view.
        blocks = (
            tag("div", Html("".join(block)), style=f"--lines:{len(block)}")
            for start in range(0, len(lines), _LINES_IN_A_BLOCK)
            if (block := lines[start : start + _LINES_IN_A_BLOCK])
        )
        ran, total = sum(line.ran for line in sheet.lines.values()), len(sheet.lines)
        share = f"{ran:,} of {counted(total, 'instruction' if sheet.offsets else 'line')}"
        title = tag("code", shortened(sheet.name, _LONGEST_LINE))
        return tag(
            "details.card.sheet",
            tag("summary", title, tag("span.number", share), meter(ran, total)),
            tag("div.code.long", *blocks, tabindex="0"),
            open=is_open,
        )

    def _functions(self) -> Html | None:
        coverage = self._report.coverage
        if not coverage:
            return None
        indices = self._listing.library_functions
        library = {f for f in coverage if f.module is None and f.index in indices}
        by_interest = sorted(
            coverage, key=lambda f: (f in library, f.instructions_covered - f.instructions)
        )
        rows = (_function_row(f, f in library) for f in by_interest[:_MOST_FUNCTIONS])
        rest = len(coverage) - _MOST_FUNCTIONS
        return tag(
            "details.card.sheet",
            tag("summary", tag("span", f"By function: {len(coverage):,} entered")),
            tag("div.long", table(("Function", "Instructions", "Branch arms"), rows, "functions")),
            note(f"report.json lists {rest:,} more.") if rest > 0 else None,
            open=not self._sheets or 1 < len(coverage) <= _FIRST_FUNCTIONS,
        )


def _function_row(function: FunctionCoverage, is_library: bool) -> Html:
    def share(part: int, whole: int) -> Html:
        return joined([f"{part:,} / {whole:,}", meter(part, whole)] if whole else [])

    name = tag("code", shortened(function.function, _LONGEST_LINE))
    badge = "library" if is_library else function.module
    return row(
        joined([name, " ", tag("span.badge", shortened(badge, 60)) if badge else None]),
        share(function.instructions_covered, function.instructions),
        share(function.branches_covered, function.branches),
    )


def _label(sheet: Sheet, number: int) -> str:
    return f"{sheet.offsets[number - 1]:#x}" if sheet.offsets else str(number)


def _line_text(sheet: Sheet, number: int) -> str:
    return shown(shortened(sheet.text[number - 1], _LONGEST_LINE))


def _arms(line: Line | None) -> str:
    if line is None or not line.ran or all(map(all, line.branches)):
        return ""
    taken, total = sum(map(sum, line.branches)), sum(map(len, line.branches))
    return f"<em>{taken} of {total} arms</em>"
