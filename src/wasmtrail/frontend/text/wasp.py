"""WASP's dialect of the text format: its instructions become calls to imports from `wasp`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from wasmtrail.errors import UnsupportedError
from wasmtrail.frontend.binary.reader import Reader
from wasmtrail.frontend.binary.validate import Rejection
from wasmtrail.frontend.text.syntax import Edit, Source, Span

IMPORT_MODULE = "wasp"

_NAMED_INPUTS = {
    f"{prefix}sym_{word}": f"(result {result})"
    for prefix in ("", "get_")
    for word, result in (("int32", "i32"), ("int64", "i64"), ("float32", "f32"), ("float64", "f64"))
}
_SIGNATURES = {
    **{f"{t}.symbolic": f"(param i32) (result {t})" for t in ("i32", "i64", "f32", "f64")},
    "b32.symbolic": "(param i32) (result i32)",
    **_NAMED_INPUTS,
    **dict.fromkeys(("sym_assume", "sym_assert", "free"), "(param i32)"),
    **dict.fromkeys(
        ("alloc", "is_symbolic", "i32.__logand", "i64.__logand", "i32.__logor", "i64.__logor"),
        "(param i32 i32) (result i32)",
    ),
    "__ternary_op": "(param i32 i32 i32) (result i32)",
    **dict.fromkeys(("print_stack", "print_memory", "print_btree"), ""),
}
_DUPLICATE = "duplicate"
_REFUSED = ("compare_expr", "set_priority", "pop_priority", "print_pc", "print_value")
# Every instruction above contains one of these.
_STEMS = ("sym", "alloc", "free", "__log", "ternary", "print_", "duplicate", "compare", "priority")

_INDEX = re.compile(r"0x(?P<hexadecimal>[0-9a-fA-F](?:_?[0-9a-fA-F])*)|[0-9](?:_?[0-9])*")
_LONGEST_INDEX = 10
_FOUND_TYPE = re.compile(r"type mismatch: expected i32, found ([if]\d\d|v128|\w+ref)\b")
_CALL = 0x10


class Translation(NamedTuple):
    edits: list[Edit]
    """They assume that `imports` go before every other field."""
    imports: dict[str, str]
    """Each import's name, as written between quotes, and its signature."""


def translate(source: Source, fields: Span, duplicated: Mapping[int, str] = {}) -> Translation:
    """`fields` is the text of a module's fields. Standard text gives no edits.

    `duplicated` has the operand's type, where that is not `i32`, for each `duplicate` by its place.
    """
    edits = list(_segment_targets(source, fields))
    imports: dict[str, str] = {}
    indices: dict[str, int] = {}
    for word in sorted({word for stem in _STEMS for word in source.words_containing(stem, fields)}):
        instruction = name = source[word]
        if instruction in _REFUSED:
            cause = f"WASP's instruction `{instruction}` is not supported"
            raise source.error(word.start, cause, UnsupportedError)
        signature: str | None
        if instruction == _DUPLICATE:
            type, name = duplicated.get(word.start, "i32"), f"{_DUPLICATE}:{word.start}"
            signature = f"(param {type}) (result {type} {type})"
        elif (signature := _SIGNATURES.get(instruction)) is None:
            continue
        if instruction in _NAMED_INPUTS:
            operand = source.token_after(word.end)
            if operand.start >= fields.end or not source.is_string(operand):
                cause = f'`{instruction}` needs the name of an input, as in {instruction} "x"'
                raise source.error(word.start, cause)
            name = f"{instruction}:{source[operand][1:-1]}"
            edits.append(Edit(operand, ""))
        imports[name] = signature
        edits.append(Edit(word, f"call {indices.setdefault(name, len(indices))} "))
    if imports:
        for word in set(_function_operands(source, fields)):
            if (index := _index(source[word])) is not None:
                edits.append(Edit(word, str(index + len(imports))))
    return Translation(edits, imports)


def mistyped_duplicate(
    imports: dict[str, str], binary: bytes, rejection: Rejection
) -> tuple[int, str] | None:
    """The place of the `duplicate` that validation stopped at, and the type that it found there."""
    found = _FOUND_TYPE.match(rejection.cause)
    if not found or rejection.offset is None or binary[rejection.offset] != _CALL:
        return None
    callee = Reader(binary, rejection.offset + 1).unsigned()
    instruction, _, place = (
        [*imports][callee].partition(":") if callee < len(imports) else ("",) * 3
    )
    return (int(place), found[1]) if instruction == _DUPLICATE else None


def declare(imports: dict[str, str]) -> str:
    return "".join(
        f'(import "{IMPORT_MODULE}" "{name}" (func {signature}))'
        for name, signature in imports.items()
    )


def uses_implicit_type_index(source: Source, fields: Span) -> bool:
    """Whether a `(type 3)` means a type that no field declares. New imports renumber those."""
    declared, highest = 0, -1
    for form in source.forms("type", fields):
        operands = source.operands(form)
        if any(map(source.is_form, operands)):
            declared += 1
        elif operands and (index := _index(source[operands[0]])) is not None:
            highest = max(highest, index)
    return highest >= declared


def _index(word: str) -> int | None:
    """None for anything but a number of plausible length: Wasmtime will judge the rest."""
    if not (number := _INDEX.fullmatch(word)):
        return None
    digits = (number["hexadecimal"] or word).replace("_", "").lstrip("0") or "0"
    base = 16 if number["hexadecimal"] else 10
    return int(digits, base) if len(digits) <= _LONGEST_INDEX else None


def _function_operands(source: Source, fields: Span) -> Iterator[Span]:
    """Every word that stands where the text format takes a function."""
    for stem in ("call", "ref.func", "start"):
        for word in source.words_containing(stem, fields):
            if source[word] in ("call", "return_call", "ref.func", "start"):
                yield source.token_after(word.end)
    for export in source.forms("export", fields):
        for function in source.forms("func", export):
            yield from source.operands(function)
    for segment in source.forms("elem", fields):
        # A number before the offset is a table.
        for item in reversed(source.operands(segment)):
            if source.is_form(item):
                break
            yield item


def _segment_targets(source: Source, fields: Span) -> Iterator[Edit]:
    """In WASP, as in Wasm 1.0, the `$m` of `(data $m ...)` is the memory and not the segment.

    That makes a difference only when several segments give it, as a duplicate identifier.
    """
    for segment_kind, target_kind in (("data", "memory"), ("elem", "table")):
        words = [_first_operand(source, form) for form in source.forms(segment_kind, fields)]
        uses = Counter(source[word] for word in words)
        repeated = {name for name, count in uses.items() if count > 1 and name.startswith("$")}
        if repeated:
            # With no target given, a segment goes to the first memory or table.
            targets = (
                form
                for field in source.items(fields)
                if source.keyword(field) in (target_kind, "import")
                for form in source.forms(target_kind, field)
            )
            first = next((source[_first_operand(source, form)] for form in targets), None)
            if first in repeated:
                yield from (Edit(word, "") for word in words if source[word] == first)


def _first_operand(source: Source, form: Span) -> Span:
    return source.token_after(source.token_after(form.start + 1).end)
