"""Spells the legacy `try`, `catch`, `delegate` and `rethrow` with `try_table`.

Wasmtime can neither validate nor run the legacy form, so it is given this translation. Our own
engines run the original. `try B catch $a A catch_all C end` becomes:

    block $done
      block $all
        block $a
          try_table (catch_ref $a $a) (catch_all_ref $all) B end
          br $done
        end
        local.set $caught  block A end  br $done
      end
      local.set $caught  block C end  br $done
    end

`rethrow` throws `$caught` again. A `try` that delegates catches everything, and branches to a
`throw_ref` just within the `try` or the function that it delegates to.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from wasmtrail.frontend.binary import writer
from wasmtrail.frontend.binary.decode import Decoder, Section
from wasmtrail.frontend.binary.instructions import read_instructions, read_local_runs
from wasmtrail.frontend.binary.reader import HEADER_SIZE, MALFORMED, Reader
from wasmtrail.frontend.binary.types import FUNCTION, read_exact_type
from wasmtrail.frontend.binary.writer import opcode, unsigned, vector
from wasmtrail.frontend.module import BLOCK_OPENERS, Code, FunctionType, Instruction, ValueType
from wasmtrail.frontend.references import Reference

_CATCH_REF, _CATCH_ALL_REF = b"\x01", b"\x03"
_EMPTY_BLOCK_TYPE = 0x40
_EXNREF = (ValueType.EXNREF,)

_Values = tuple[ValueType | Reference, ...]


class MisplacedError(ValueError):
    """A legacy instruction breaks a rule that the translation would hide."""

    def __init__(self, cause: str, offset: int) -> None:
        self.cause, self.offset = cause, offset


class Translation(NamedTuple):
    binary: bytes
    code_section_offset: int
    starts: list[int]
    """Of each piece of code, counting from the start of the code section."""
    origins: list[tuple[int, bool]]
    """For each piece: where it came from, and whether it was copied as it was."""

    @property
    def changes_code(self) -> bool:
        return not all(is_copy for _, is_copy in self.origins)

    def original_offset(self, offset: int) -> int | None:
        """None outside the code."""
        offset -= self.code_section_offset
        if not self.starts[0] <= offset < self.starts[-1]:
            return None
        piece = bisect_right(self.starts, offset) - 1
        origin, is_copy = self.origins[piece]
        return origin + is_copy * (offset - self.starts[piece])


def translate(binary: bytes) -> Translation:
    """The module need not be valid, so this may raise any of `MALFORMED`."""
    decoder, sections = Decoder(binary), []
    for section, end in decoder.reader.sections():
        sections.append((section, binary[decoder.reader.position : end]))
        if section != Section.CUSTOM:
            decoder.read_section(section, end)
    added = _AddedTypes(decoder)
    code, starts, origins = bytearray(unsigned(len(decoder.code))), [], []
    for index, place in decoder.code.items():
        pieces = _Body(decoder, added, decoder.functions[index], place).pieces
        code += unsigned(sum(len(content) for content, _, _ in pieces))
        for content, origin, is_copy in pieces:
            starts.append(len(code))
            origins.append((origin, is_copy))
            code += content

    result, code_section_offset = bytearray(binary[:HEADER_SIZE]), 0
    for section, content in sections:
        if section == Section.TYPE:
            content = added.appended_to(content)
        elif section == Section.CODE:
            content = bytes(code)
        result += bytes([section]) + unsigned(len(content))
        if section == Section.CODE:
            code_section_offset = len(result)
        result += content
    return Translation(bytes(result), code_section_offset, [*starts, len(code)], origins)


class _AddedTypes:
    def __init__(self, decoder: Decoder) -> None:
        self._types = decoder.types
        self._indices: dict[tuple[_Values, _Values], int] = {}

    def block_type(self, params: _Values, results: _Values) -> bytes:
        index = len(self._types) + len(self._indices)
        return writer.signed(self._indices.setdefault((params, results), index))

    def appended_to(self, section: bytes) -> bytes:
        reader = Reader(section)
        count = unsigned(reader.unsigned() + len(self._indices))
        added = (bytes([FUNCTION]) + b"".join(map(self._encoded, each)) for each in self._indices)
        return count + section[reader.position :] + b"".join(added)

    def _encoded(self, values: _Values) -> bytes:
        return vector([writer.value_type(each, self._types) for each in values])


@dataclass(eq=False)
class _Construct:
    """A block of the original. Labels of the translation are numbered from the outermost."""

    opener: Instruction | None
    """None for the function."""
    clauses: list[Instruction] = field(default_factory=list)
    delegates_to: _Construct | None = None
    is_delegated_to: bool = False
    is_catching: bool = False
    """Whether its `try` part has ended, in the pass that is under way."""
    label: int = 0
    landing: int = 0
    """The label that exceptions are delegated to."""
    results: _Values = ()

    @property
    def is_try(self) -> bool:
        return self.opener is not None and self.opener.name == "try"

    def takes_exceptions(self) -> bool:
        return not self.opener or (self.opener.name.startswith("try") and not self.is_catching)


def _find_constructs(instructions: Sequence[Instruction]) -> list[_Construct]:
    """The function, and then its blocks in order."""
    found = [_Construct(None)]
    opened = found.copy()
    for each in instructions:
        name, immediates, offset = each
        if not opened:
            raise MisplacedError("operators remain after the end of the function", offset)
        inner = opened[-1]
        if name in BLOCK_OPENERS:
            found.append(_Construct(each))
            opened.append(found[-1])
        elif name in ("catch", "catch_all"):
            if not inner.is_try or any(one.name == "catch_all" for one in inner.clauses):
                raise MisplacedError(f"{name} is outside a `try`, or after its catch_all", offset)
            inner.clauses.append(each)
            inner.is_catching = True
        elif name == "delegate":
            if not inner.is_try or inner.clauses or immediates[0] >= len(opened) - 1:
                raise MisplacedError("delegate is outside a `try`, or has an unknown label", offset)
            opened.pop()
            around = reversed(opened[: len(opened) - immediates[0]])
            inner.delegates_to = next(one for one in around if one.takes_exceptions())
            inner.delegates_to.is_delegated_to = True
        elif name == "rethrow":
            if immediates[0] >= len(opened) or not opened[-1 - immediates[0]].is_catching:
                raise MisplacedError("the label of rethrow is not that of a `catch`", offset)
        elif name == "else" and (not inner.opener or inner.opener.name != "if"):
            raise MisplacedError("else is outside an `if`", offset)
        elif name == "end":
            opened.pop()
    return found


class _Body:
    def __init__(
        self, decoder: Decoder, added: _AddedTypes, type: FunctionType, code: Code
    ) -> None:
        self.pieces: list[tuple[bytes, int, bool]] = []
        self._decoder, self._added, self._binary = decoder, added, decoder.reader.data
        reader = Reader(self._binary, code.start)
        try:
            runs = read_local_runs(reader, decoder.types)
            self._copied = first = reader.position
            instructions = read_instructions(reader, decoder.types, code.end)
        except MALFORMED:  # Wasmtime will say what is wrong.
            instructions = []
        if not any(each.name == "try" for each in instructions):
            self.pieces.append((self._binary[code.start : code.end], code.start, True))
            return
        self._first_caught = len(type.params) + sum(count for count, _ in runs)
        self._most_caught = 0
        function, *blocks = _find_constructs(instructions)
        self._blocks, self._opened, self._depth = iter(blocks), [function], 1
        self._catching: list[_Construct] = []
        function.results = type.exact_results
        self.pieces.append((self._open_landing(function, ()), first, False))
        ends = [*(each.offset for each in instructions[1:]), reader.position]
        for each, end in zip(instructions, ends, strict=True):
            if (replacement := self._translate(each, end)) is not None:
                self._copy_until(each.offset)
                self.pieces.append((replacement, each.offset, False))
                self._copied = end
        self._copy_until(code.end)
        reader.position = code.start
        declared = unsigned(reader.unsigned() + 1) + self._binary[reader.position : first]
        caught = unsigned(self._most_caught) + writer.value_type(ValueType.EXNREF, ())
        self.pieces.insert(0, (declared + caught, code.start, False))

    def _copy_until(self, end: int) -> None:
        if end > self._copied:
            self.pieces.append((self._binary[self._copied : end], self._copied, True))

    def _translate(self, each: Instruction, end: int) -> bytes | None:
        name, immediates, offset = each
        if name in BLOCK_OPENERS:
            return self._open(each)
        if name in ("end", "delegate", "catch", "catch_all"):
            return self._close(each)
        if name == "rethrow":
            local = self._first_caught + self._catching.index(self._opened[-1 - immediates[0]])
            return opcode("local.get") + unsigned(local) + opcode("throw_ref")
        if name == "br_table":
            labels, default = immediates
            return opcode(name) + vector(list(map(self._label, labels))) + self._label(default)
        if name.startswith("br_on_cast"):
            reader = Reader(self._binary, offset + 1)
            reader.unsigned()
            head = self._binary[offset : reader.position + 1]
            reader.byte(), reader.unsigned()
            return head + self._label(immediates[0]) + self._binary[reader.position : end]
        if name.startswith("br"):
            return opcode(name) + self._label(immediates[0])
        if name.startswith("local.") and immediates[0] >= self._first_caught:
            raise MisplacedError(f"unknown local {immediates[0]}", offset)
        return None

    def _to(self, label: int) -> bytes:
        return unsigned(self._depth - 1 - label)

    def _label(self, depth: int) -> bytes:
        is_known = depth < len(self._opened)
        return self._to(self._opened[-1 - depth].label) if is_known else unsigned(self._depth)

    def _begin(self, name: str, params: _Values, results: _Values) -> bytes:
        self._depth += 1
        return opcode(name) + self._added.block_type(params, results)

    def _end(self) -> bytes:
        self._depth -= 1
        return opcode("end")

    def _leave(self, construct: _Construct) -> bytes:
        return self._end() + opcode("br") + self._to(construct.label)

    def _open_landing(self, construct: _Construct, params: _Values) -> bytes:
        if not construct.is_delegated_to:
            return b""
        construct.landing = self._depth
        outer = self._begin("block", params, _EXNREF)
        return outer + self._begin("block", params, construct.results)

    def _close_landing(self, construct: _Construct) -> bytes:
        if not construct.is_delegated_to:
            return b""
        return self._leave(construct) + self._end() + opcode("throw_ref")

    def _payload(self, clause: Instruction) -> _Values:
        tags = self._decoder.tags
        if clause.name == "catch" and clause.immediates[0] >= len(tags):
            raise MisplacedError(f"unknown tag {clause.immediates[0]}", clause.offset)
        return tags[clause.immediates[0]].type.exact_params if clause.name == "catch" else ()

    def _block_type(self, opener: Instruction) -> tuple[_Values, _Values]:
        reader = Reader(self._binary, opener.offset + 1)
        if _EMPTY_BLOCK_TYPE < self._binary[reader.position] < 0x80:
            return (), (read_exact_type(reader, self._decoder.types),)
        if not isinstance(type := opener.immediates[0], FunctionType):
            raise MisplacedError("the type of this block is not a function type", opener.offset)
        return type.exact_params, type.exact_results

    def _open(self, opener: Instruction) -> bytes | None:
        construct = next(self._blocks)
        construct.label, construct.is_catching = self._depth, False
        if not opener.name.startswith("try"):
            self._opened.append(construct)
            self._depth += 1
            return None
        params, construct.results = self._block_type(opener)
        code, catches = b"", []
        if construct.is_try:
            code = self._begin("block", params, construct.results)
            for clause in reversed(construct.clauses):
                code += self._begin("block", params, self._payload(clause) + _EXNREF)
            for label, (_, tags, _) in enumerate(construct.clauses):
                head = _CATCH_REF + unsigned(tags[0]) if tags else _CATCH_ALL_REF
                catches.append(head + unsigned(label))
            if construct.delegates_to:
                catches.append(_CATCH_ALL_REF + self._to(construct.delegates_to.landing))
        else:
            for tag, keeps_exception, label in opener.immediates[1]:
                form = bytes([2 * (tag is None) + keeps_exception])
                catches.append(form + (b"" if tag is None else unsigned(tag)) + self._label(label))
        self._opened.append(construct)
        code += self._begin("try_table", params, construct.results) + vector(catches)
        return code + self._open_landing(construct, params)

    def _close(self, closer: Instruction) -> bytes:
        construct = self._opened[-1]
        code = b"" if construct.is_catching else self._close_landing(construct)
        if construct.is_try:
            code += self._leave(construct)
        code += self._end()
        if not closer.name.startswith("catch"):
            self._opened.pop()
            if construct.is_catching:
                self._catching.pop()
            return code
        if not construct.is_catching:
            construct.is_catching = True
            self._catching.append(construct)
            self._most_caught = max(self._most_caught, len(self._catching))
        code += opcode("local.set") + unsigned(self._first_caught + len(self._catching) - 1)
        return code + self._begin("block", self._payload(closer), construct.results)
