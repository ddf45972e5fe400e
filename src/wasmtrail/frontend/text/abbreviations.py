"""Spells out two forms that Wasmtime's parser does not take."""

from __future__ import annotations

import re
from collections.abc import Iterator

from wasmtrail.frontend.text.syntax import Edit, Source, Span

_PARTS = re.compile(r"((type|param|result) )*do (delegate |(catch )*(catch_all )?)")


def expand(source: Source, fields: Span) -> list[Edit]:
    return [*_folded_tries(source, fields), *_tables_without_null(source, fields)]


def _folded_tries(source: Source, fields: Span) -> Iterator[Edit]:
    """Binaryen writes `(try (do A) (catch $e B))`. It becomes `(end try A catch $e B)`, which is
    still one form, and so may stand wherever the original did."""
    for word in source.words_containing("try", fields):
        opening = source.mask.rfind("(", fields.start, word.start) if source[word] == "try" else -1
        if opening < 0 or source.token_after(opening + 1) != word:
            continue
        parts = [(source.keyword(each), each) for each in source.operands(source.form_at(opening))]
        if not _PARTS.fullmatch("".join(f"{keyword} " for keyword, _ in parts).lstrip()):
            cause = "expected (do ...), and then either `catch` clauses or one `delegate`"
            raise source.error(word.start, cause)
        closer = "end"
        for keyword, (start, end) in parts:
            if keyword == "delegate":
                closer = source[Span(start + 1, end - 1)]
                yield Edit(Span(start, end), "")
            elif keyword in ("do", "catch", "catch_all"):
                head = source.token_after(start + 1).end if keyword == "do" else start + 1
                yield from (Edit(Span(start, head), " "), Edit(Span(end - 1, end), " "))
        yield Edit(word, f"{closer} try")


def _tables_without_null(source: Source, fields: Span) -> Iterator[Edit]:
    """In `(table (ref func) (elem $f))` the table would start as null, which its type forbids.
    The segment overwrites every element, so the table may as well start as the first of them."""
    for table in source.forms("table", fields):
        parts = source.operands(table)
        if [source.keyword(each) for each in parts[-2:]] != ["ref", "elem"]:
            continue
        *head, type, segment = parts
        items = [_expression(source, each) for each in source.operands(segment)]
        if not items or len(source.operands(type)) > 1:
            continue
        name = source[parts[0]]
        if not name.startswith("$"):
            name, keyword = f'$"table at {table.start}"', source.token_after(table.start + 1)
            yield Edit(keyword, f"table {name}")
        index = "i64" if any(source[each] == "i64" for each in head) else "i32"
        elements = " ".join(f"(item {each})" for each in items)
        active = f"(elem (table {name}) ({index}.const 0) {source[type]} {elements}"
        sized = f"{len(items)} {len(items)} {source[type]} {items[0]})"
        yield Edit(Span(type.start, segment.end), f"{sized} {active}")


def _expression(source: Source, element: Span) -> str:
    if source.keyword(element) == "item":
        return " ".join(source[each] for each in source.operands(element))
    return source[element] if source.is_form(element) else f"(ref.func {source[element]})"
