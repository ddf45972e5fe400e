"""From a module in the text format to a `Module`, or to one error at a line and column."""

from __future__ import annotations

import re
from contextlib import suppress

from wasmtrail.errors import InputError, printable
from wasmtrail.frontend.binary.decode import Decoder, Section
from wasmtrail.frontend.binary.loading import decode_within_limits, load_binary
from wasmtrail.frontend.binary.reader import MALFORMED
from wasmtrail.frontend.binary.validate import Rejection, validate
from wasmtrail.frontend.binary.wasmtime_library import RejectedError, text_to_binary
from wasmtrail.frontend.encoding import decode_source
from wasmtrail.frontend.module import FunctionType, Module
from wasmtrail.frontend.text import abbreviations, wasp
from wasmtrail.frontend.text.syntax import Edit, Rewritten, Source, Span

_LONGEST_QUOTED_WORD = 60


def load_module_form(source: Source, form: Span) -> Module:
    """Loads a `(module ...)`, whether it holds fields, a `binary` or a `quote`."""
    first = source.token_after(source.token_after(form.start + 1).end)
    if source[first].startswith("$"):
        first = source.token_after(first.end)
    if source[first] not in ("binary", "quote"):
        return load_fields(source, form, Span(first.start, form.end - 1))
    content = string_bytes(source, Span(first.end, form.end - 1))
    try:
        if source[first] == "binary":
            return load_binary(content, source.name)
        return _load_quoted(content, source.name)
    except InputError as error:
        where = f" (at {error.position} of the {source[first]} module)" if error.position else ""
        raise source.error(form.start, error.cause + where, type(error)) from None


def _load_quoted(content: bytes, name: str) -> Module:
    source = Source(decode_source(content, name), name)
    whole = Span(0, len(source.text))
    items = list(source.items(whole))
    if len(items) == 1 and source.keyword(items[0]) == "module":
        return load_module_form(source, items[0])
    return load_fields(source, whole, whole) if items else load_binary(b"\0asm\1\0\0\0", name)


def string_bytes(source: Source, strings: Span) -> bytes:
    """What a row of string literals stands for."""
    before, after = Span(strings.start, strings.start), Span(strings.end, strings.end)
    edits = [Edit(before, "(module binary "), Edit(after, ")")]
    return _parse(source, Rewritten(source.code, strings, edits))


def load_fields(source: Source, module: Span, fields: Span) -> Module:
    """`module` is `fields` with the `(module ...)` around them, if there is one."""
    duplicated: dict[int, str] = {}
    while True:
        translation = wasp.translate(source, fields, duplicated)
        text = _standard_text(source, module, fields, translation)
        binary = _parse(source, text)
        if not isinstance(found := validate(binary), Rejection):
            return decode_within_limits(binary, source.name, found)
        mistyped = wasp.mistyped_duplicate(translation.imports, binary, found)
        if mistyped is None or mistyped[0] in duplicated:
            raise _validation_error(source, text, binary, found, len(translation.imports))
        duplicated.update([mistyped])


def _standard_text(
    source: Source, module: Span, fields: Span, translation: wasp.Translation
) -> Rewritten:
    edits, imports = translation
    edits = [*edits, *abbreviations.expand(source, fields)]

    def rewritten(first: str, last: str = "") -> Rewritten:
        before, after = Span(fields.start, fields.start), Span(fields.end, fields.end)
        return Rewritten(source.code, module, [Edit(before, first), *edits, Edit(after, last)])

    types = ""
    if imports and wasp.uses_implicit_type_index(source, fields):
        # Parse once with imports that add no type, to learn the types that the user's text implies.
        untyped = rewritten(wasp.declare(dict.fromkeys(imports, "(type 0)")))
        declared = sum(source.keyword(field) == "type" for field in source.items(fields))
        types = _declare_types(_parse(source, untyped), declared)
    return rewritten(wasp.declare(imports), types)


def _declare_types(binary: bytes, first: int) -> str:
    decoder = Decoder(binary)
    with suppress(*MALFORMED):  # Validation will name the unsupported type.
        for section, end in decoder.reader.sections():
            if section == Section.TYPE:
                decoder.read_section(section, end)
    return "".join(
        f"(type (func (param {' '.join(type.params)}) (result {' '.join(type.results)})))"
        for type in decoder.types[first:]
        if isinstance(type, FunctionType)
    )


def _parse(source: Source, text: Rewritten) -> bytes:
    escaped = _escape_beyond_ascii(text.text)
    try:
        return text_to_binary(escaped.text)
    except RejectedError as error:
        message = str(error)
    located = re.match(r"(.*?)(?:\n +-->| at) <anon>:(\d+):(\d+)(?:\n|$)", message, re.DOTALL)
    if not located:
        raise InputError(source.name, printable(message))
    earlier_lines = escaped.text.split("\n")[: int(located[2]) - 1]
    offset = sum(len(line) + 1 for line in earlier_lines) + int(located[3]) - 1
    offset = min(text.original_offset(escaped.original_offset(offset)), len(source.text))
    cause = located[1]
    if cause.startswith("unknown operator"):
        cause += f" `{source[source.token_after(offset)][:_LONGEST_QUOTED_WORD]}`"
    raise source.error(offset, printable(cause))


def _escape_beyond_ascii(text: str) -> Rewritten:
    """Wasmtime refuses some characters in strings, and counts columns by their display width."""
    found = () if text.isascii() else re.finditer(r"\\.|([^\0-\x7f])", text)
    edits = [Edit(Span(*match.span()), f"\\u{{{ord(match[1]):x}}}") for match in found if match[1]]
    return Rewritten(text, Span(0, len(text)), edits)


def _validation_error(
    source: Source, text: Rewritten, binary: bytes, rejection: Rejection, added_imports: int
) -> InputError:
    from wasmtrail.frontend.binary.places import find_place
    from wasmtrail.frontend.text.places import find_in_text

    place = None if rejection.offset is None else find_place(binary, rejection.offset)
    parsed = Source(text.text, source.name)
    fields = Span(0, len(parsed.text))
    first = next(parsed.items(fields), None)
    if first and parsed.keyword(first) == "module":
        fields = Span(first.start + 1, first.end - 1)
    offset = find_in_text(parsed, fields, place) if place else None
    if offset is None:
        # A type that a signature only implies has no place.
        forms = list(parsed.forms("ref", fields))
        offset = min(forms).start if forms and rejection.kind is not InputError else 0
    cause = re.sub(
        r"(?<=^unknown function )\d+",
        lambda index: str(int(index[0]) - added_imports),
        rejection.cause,
    )
    return source.error(text.original_offset(offset), printable(cause), rejection.kind)
