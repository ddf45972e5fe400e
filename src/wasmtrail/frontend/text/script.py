"""Reads a text file as a script: a main module, the modules it links to, and one call.

A `.wat` file is the simplest script. Commands that cannot affect the call are passed over, and
one that could, but that a `Program` cannot express, is refused.
"""

from __future__ import annotations

from typing import NamedTuple

from wasmtrail.errors import InputError, UnsupportedError, printable
from wasmtrail.frontend.binary.validate import COMPONENTS_REFUSED
from wasmtrail.frontend.literals import constant
from wasmtrail.frontend.module import Invocation, Module, Program
from wasmtrail.frontend.text.loading import load_fields, load_module_form, string_bytes
from wasmtrail.frontend.text.syntax import Source, Span
from wasmtrail.results import Value

_WRAPPERS = ("assert_return", "assert_trap", "assert_exhaustion")
_WITHOUT_EFFECT = ("get", "assert_invalid", "assert_malformed", "assert_unlinkable")
_REFUSED = ("script", "input", "output", "thread", "wait", "assert_exception", "assert_suspension")
_COMMANDS = ("module", "component", "register", "invoke", *_WRAPPERS, *_WITHOUT_EFFECT, *_REFUSED)


class _Invoke(NamedTuple):
    form: Span
    module: Span
    names_module: bool
    operands: list[Span]


class _Register(NamedTuple):
    form: Span
    module: Span
    name: str


def load_text(source: Source) -> Program:
    whole = Span(0, len(source.text))
    items = list(source.items(whole))
    if not items:
        raise InputError(source.name, "the file holds no module, only comments or blank space")
    keywords = [source.keyword(item) for item in items]
    script = _Script(source)
    if keywords[0] not in _COMMANDS:
        # The `(module ...)` around the fields may be left out.
        count = next((n for n, word in enumerate(keywords) if word in _COMMANDS), len(items))
        script.bare_fields = Span(0, items[count].start if items[count:] else whole.end)
        script.modules.append(script.bare_fields)
        items = items[count:]
    for item in items:
        script.read(item)
    return script.program()


class _Script:
    """A module is known by the span of its text, so spans also tell what comes first."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.bare_fields: Span | None = None
        self.modules: list[Span] = []
        self.trapping_modules: list[Span] = []
        self.identifiers: dict[str, Span] = {}
        self.registers: list[_Register] = []
        self.invokes: list[_Invoke] = []

    def read(self, form: Span) -> None:
        source = self.source
        keyword = source.keyword(form)
        if keyword == "module":
            self._read_module(form)
        elif keyword == "register":
            self._read_register(form)
        elif keyword == "invoke":
            self._read_invoke(form)
        elif keyword in _WRAPPERS:
            self._read_assertion(form)
        elif keyword == "component":
            raise self._refusal(form, COMPONENTS_REFUSED)
        elif keyword in _REFUSED:
            raise self._refusal(form, f"the script command `{keyword}` is not supported")
        elif keyword not in _WITHOUT_EFFECT:
            found = printable((keyword or source[form])[:40])
            raise source.error(form.start, f"expected a module or a script command, not `{found}`")

    def _read_module(self, form: Span) -> None:
        source = self.source
        word = source[source.token_after(source.token_after(form.start + 1).end)]
        if word in ("definition", "instance"):
            raise self._refusal(form, f"the script command `module {word}` is not supported")
        if word.startswith("$"):
            self.identifiers[word] = form
        self.modules.append(form)

    def _read_register(self, form: Span) -> None:
        operands = self.source.operands(form)
        if len(operands) not in (1, 2):
            raise self.source.error(form.start, 'expected (register "name" $module?)')
        module = self._target(form, operands[1] if operands[1:] else None)
        self.registers.append(_Register(form, module, self._name(operands[0])))

    def _read_invoke(self, form: Span) -> None:
        operands = self.source.operands(form)
        named = bool(operands) and self.source[operands[0]].startswith("$")
        module = self._target(form, operands.pop(0) if named else None)
        if not operands:
            raise self.source.error(form.start, "`invoke` needs the name of an export")
        self.invokes.append(_Invoke(form, module, named, operands))

    def _read_assertion(self, form: Span) -> None:
        action = next(iter(self.source.operands(form)), form)
        keyword = self.source.keyword(action)
        if keyword == "invoke":
            self._read_invoke(action)
        elif keyword == "module":
            self.trapping_modules.append(action)
        elif keyword != "get":
            raise self.source.error(form.start, "expected an `invoke`, a `get` or a module here")

    def _target(self, command: Span, identifier: Span | None) -> Span:
        if identifier is None:
            if not self.modules:
                raise self.source.error(command.start, "no module comes before this command")
            return self.modules[-1]
        name = self.source[identifier]
        if name not in self.identifiers:
            cause = f"no earlier module is named {printable(name)}"
            raise self.source.error(identifier.start, cause)
        return self.identifiers[name]

    def _name(self, string: Span) -> str:
        if not self.source.is_string(string):
            raise self.source.error(string.start, "expected a name in quotes")
        try:
            return string_bytes(self.source, string).decode()
        except UnicodeDecodeError:
            raise self.source.error(string.start, "a name must be valid UTF-8") from None

    def _refusal(self, form: Span, cause: str) -> InputError:
        return self.source.error(form.start, cause, UnsupportedError)

    def _load(self, module: Span) -> Module:
        if module == self.bare_fields:
            return load_fields(self.source, module, module)
        return load_module_form(self.source, module)

    def program(self) -> Program:
        if not self.modules:
            raise InputError(self.source.name, "the script defines no module")
        named = self.invokes and self.invokes[-1].names_module
        main = self.invokes[-1].module if named else self.modules[-1]
        invoke = next((invoke for invoke in self.invokes if invoke.module == main), None)
        libraries = self._libraries(main)
        self._check_nothing_interferes(main, libraries, invoke.form if invoke else main)
        loaded = tuple((name, self._load(module)) for module, name in sorted(libraries.items()))
        module = self._load(main)
        invocation = self._invocation(invoke, module) if invoke else None
        return Program(module, loaded, invocation, len(self.invokes) - bool(invoke))

    def _libraries(self, main: Span) -> dict[Span, str]:
        libraries: dict[Span, str] = {}
        for form, module, name in self.registers:
            if form < main and libraries.get(module) != name:
                if module in libraries or name in libraries.values():
                    cause = "registering one module twice, or one name twice, is not supported"
                    raise self._refusal(form, cause)
                libraries[module] = name
        return libraries

    def _check_nothing_interferes(self, main: Span, libraries: dict[Span, str], run: Span) -> None:
        """Only `main` and its libraries run, so nothing else may change them before `run`."""
        for invoke in self.invokes:
            if invoke.form < run and invoke.module in libraries:
                cause = "calling a registered module before the main one is not supported"
                raise self._refusal(invoke.form, cause)
        for other in (*self.modules, *self.trapping_modules):
            if other == main or other in libraries or other > run:
                continue
            shared = {
                name
                for form, module, name in self.registers
                if form < other and (module == main or module in libraries)
            }
            if shared and any(entry.module in shared for entry in self._load(other).imports):
                cause = (
                    "this module could change the modules that it imports from, but only the main"
                    " module and those registered before it are run"
                )
                raise self._refusal(other, cause)

    def _invocation(self, invoke: _Invoke, module: Module) -> Invocation:
        name = self._name(invoke.operands[0])
        export = module.exports.get(name)
        if export is None or export.kind != "function":
            raise self.source.error(invoke.form.start, f"the module exports no function {name!r}")
        arguments = tuple(map(self._argument, invoke.operands[1:]))
        expected = " ".join(module.functions[export.position].params)
        given = " ".join(argument.type for argument in arguments)
        if given != expected:
            cause = f"{name!r} takes [{expected}], but is given [{given}]"
            raise self.source.error(invoke.form.start, cause)
        return Invocation(name, arguments)

    def _argument(self, form: Span) -> Value:
        if self.source.keyword(form) in ("ref.extern", "ref.host"):
            raise self._refusal(form, "a reference given as an argument must be null")
        if value := constant(self.source[form]):
            return value
        cause = "expected a constant within the range of its type, such as (i32.const 7)"
        raise self.source.error(form.start, cause)
