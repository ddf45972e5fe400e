"""`wasmtrail inspect`"""

from __future__ import annotations

import json
import shlex
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from wasmtrail.cli.common import load_files
from wasmtrail.errors import WasmtrailError
from wasmtrail.frontend.binary.survey import features_of, tools_of
from wasmtrail.frontend.module import FunctionType, Module, Program
from wasmtrail.guest.environment import Environment
from wasmtrail.linking.calls.allocators import find_allocator
from wasmtrail.linking.calls.guessing import guess_calls
from wasmtrail.linking.entry import choose_entry
from wasmtrail.linking.suppliers import suppliers
from wasmtrail.producers.table import has_minified_imports, producer_of
from wasmtrail.report.wording import counted, escape, shell_word

_MOST_LISTED = 100
_GUESSED = (
    "This is a guess from names and types. Check it against the module's header or JavaScript."
)
_UNKNOWN = (
    "The imports that nothing supplies are taken to return any value, and to do nothing else."
)
_MINIFIED = (
    "The names are minified: the JavaScript beside the module has the real ones. To pass a buffer, "
    "call its malloc and fill the result, as in --call 'm(16)' --call '$0=buffer:16'."
)


def command(arguments: Namespace) -> int:
    program, _ = load_files(arguments)
    facts = _facts(program, arguments.files)
    print(json.dumps(facts, indent=2) if arguments.json else "\n".join(_lines(facts)))
    return 0


def _facts(program: Program, files: Sequence[str]) -> dict[str, Any]:
    module, supplied = program.main, suppliers(program)
    producer, allocator = producer_of(module), find_allocator(module)
    words, notes = _how_to_call(program)
    if any(by is None and not item.module.startswith("wasi") for item, by in supplied):
        words, notes = [*words, "--unknown-imports", "symbolic"], [*notes, _UNKNOWN]
    paths = " ".join(map(shell_word, files))
    return {
        "module": module.name,
        "bytes": len(module.binary),
        "functions": len(module.code),
        "producer": producer and producer.name,
        "tools": tools_of(module),
        "features": features_of(module),
        "has_names": bool(module.function_names),
        "has_lines": ".debug_line" in module.custom_sections,
        "allocator": allocator and allocator.export,
        "exports": [
            {"name": name, "type": _signature(module, index) if kind == "function" else kind}
            for name, (kind, index) in module.exports.items()
        ],
        "imports": [
            {"module": item.module, "name": item.name, "type": _type(item.type), "supplier": by}
            for item, by in supplied
        ],
        "command": f"wasmtrail explore {paths} {shlex.join([*words, '--timeout', '30'])}",
        "notes": notes + [_MINIFIED] * has_minified_imports(module),
    }


def _how_to_call(program: Program) -> tuple[list[str], list[str]]:
    module = program.main
    imported = {item.name for item in module.imports}
    with suppress(WasmtrailError):
        entry = choose_entry(program, Environment())
        if entry.takes_buffer or (imported & {"fuzz_data", "fd_read"} and entry.name == "_start"):
            return ["--sym-stdin", "16"], []
        if entry.name == "_start" and "args_get" in imported:
            return ["--sym-arg", "8"], []
        if entry.script or program.invocation or entry.name in ("_start", "main"):
            return [], []
    if not (calls := guess_calls(module)):
        return [], [] if module.start is not None else ["There is no function to call."]
    if isinstance(calls, list):
        return [word for call in calls for word in ("--call", call)], [_GUESSED]
    name, arguments = calls
    while arguments[-1:] == ["sym"]:
        arguments.pop()
    words = [word for argument in arguments for word in ("--arg", argument)]
    entry_words = [f"--entry={name}"] if name.startswith("-") else ["--entry", name]
    return [*entry_words, *words], [_GUESSED] if len(module.exports) > 1 else []


def _signature(module: Module, function: int) -> str:
    return _type(module.functions[function], module.local_names(function))


def _type(type: object, names: Mapping[int, str] = {}) -> str:
    if not isinstance(type, FunctionType):
        return type.__class__.__name__.removesuffix("Type").lower()
    params = (f"{names[n]}: {t}" if n in names else str(t) for n, t in enumerate(type.params))
    results = f" -> {', '.join(map(str, type.results))}" if type.results else ""
    return f"({', '.join(params)}){results}"


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    size = f"{counted(facts['bytes'], 'byte')}, {counted(facts['functions'], 'function')}"
    yield escape(f"{facts['module']}: {size}")
    shown = "files and lines" if facts["has_lines"] else "function names and offsets"
    is_listed = any(tool.split(" ")[0] == facts["producer"] for tool in facts["tools"])
    made_by = [
        *([facts["producer"]] if facts["producer"] and not is_listed else []),
        *facts["tools"],
    ]
    yield from _table(
        [
            ("made by", ", ".join(made_by) or "it does not say"),
            ("features", ", ".join(facts["features"]) or "only basic ones"),
            ("findings show", shown if facts["has_names"] or facts["has_lines"] else "offsets"),
            ("buffers come from", facts["allocator"] or "new pages, as no allocator is known"),
        ]
    )
    yield f"\n{counted(len(facts['exports']), 'export')}"
    yield from _table([(each["name"], each["type"]) for each in facts["exports"]])
    yield f"\n{counted(len(facts['imports']), 'import')}"
    yield from _table(
        [
            (
                f"{each['module']}.{each['name']}",
                each["type"],
                f"from {each['supplier'] or 'nothing'}",
            )
            for each in facts["imports"]
        ]
    )
    yield "\nTry:"
    yield escape(f"  {facts['command']}")
    yield from facts["notes"]


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    cells = [[escape(cell) for cell in row] for row in rows[:_MOST_LISTED]]
    widths = [min(max(map(len, column)), 64) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()
    if len(rows) > _MOST_LISTED:
        yield f"  and {len(rows) - _MOST_LISTED:,} more, which --json lists"
