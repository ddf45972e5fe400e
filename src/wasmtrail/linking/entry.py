"""Chooses the export to call, what must run before it, and its arguments."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

from wasmtrail import results
from wasmtrail.errors import InputError, UnsupportedError, UsageError, printable
from wasmtrail.frontend.literals import parse_value
from wasmtrail.frontend.module import FUZZ_TARGET, FunctionType, Module, Program, ValueType, erased
from wasmtrail.frontend.references import Reference
from wasmtrail.guest.environment import Environment
from wasmtrail.linking.calls.proofs import script_of_proofs
from wasmtrail.linking.calls.script import Line, script_of_calls, script_of_entry
from wasmtrail.linking.calls.syntax import is_plain
from wasmtrail.linking.references import can_be_symbolic
from wasmtrail.producers.table import has_minified_imports, producer_of
from wasmtrail.semantics.layout import layout_of

_FUZZ_INITIALIZER = "LLVMFuzzerInitialize"
_DEFAULTS = ("_start", "main", "__original_main", FUZZ_TARGET)
_INITIALIZERS = ("_initialize", "__wasm_call_ctors", "__wbindgen_start")
_C_TYPE = FunctionType((ValueType.I32, ValueType.I32), (ValueType.I32,))
_LINKER_EXPORTS = (*_INITIALIZERS, "__heap_base", "__data_end", "__indirect_function_table")
_MOST_LISTED = 20  # Names of exports in one error message.


class Parameter(NamedTuple):
    name: str
    type: ValueType | Reference
    given: results.Value | None
    """The argument, or None when it is symbolic."""
    is_read: bool = True


class Entry(NamedTuple):
    """What a run calls. `calls` are functions of the main module: initialisers, then the entry."""

    name: str | None
    calls: tuple[int, ...] = ()
    parameters: tuple[Parameter, ...] = ()
    assumptions: tuple[str, ...] = ()
    takes_buffer: bool = False
    """Whether it is a libFuzzer target, whose arguments are known only when it is called."""
    script: tuple[Line, ...] = ()
    """The calls that a driver makes in place of the last of `calls`."""

    @property
    def harnesses(self) -> tuple[str, ...]:
        """The names of the Kani proofs and of the program beside them. Each path runs one."""
        return tuple(line.harness for line in self.script if line.harness is not None)


def choose_entry(program: Program, environment: Environment) -> Entry:
    module, invocation = program.main, program.invocation
    functions = {name: e.position for name, e in module.exports.items() if e.kind == "function"}
    arguments: Sequence[str | int | float | results.Value | None] = environment.arguments
    if environment.calls:
        return _driven(module, functions, script_of_calls(module, environment.calls))
    if environment.entry not in functions and (
        proofs := script_of_proofs(module, environment.entry)
    ):
        return _driven(module, functions, proofs)
    if environment.entry is not None:
        name = _requested(module, functions, environment.entry)
    elif program.other_invocations:
        cause = (
            "a script with several `invoke` commands, or with one for another module, is not "
            "supported; put the calls into one function, or choose one with --entry: "
            f"the module exports {_listed(functions) or 'no functions'}"
        )
        raise UnsupportedError(module.name, cause)
    elif invocation:
        name, arguments = invocation.export, arguments or invocation.arguments
    else:
        default = _default(module, functions)
        if default is None or functions[default] == module.start:
            if arguments:
                raise UsageError("only the start function runs, and it takes no arguments")
            return Entry(default)
        name = default

    if not all(map(is_plain, environment.arguments)):
        return _driven(module, functions, script_of_entry(module, name, environment.arguments))
    assumptions: tuple[str, ...] = ()
    if not arguments and _is_c_main(module, name, functions[name]):
        # A symbolic argv would point anywhere, and every use of it would be a finding.
        arguments, assumptions = (0, 0), (f"{name} is called with argc = 0 and a null argv",)
    takes_buffer = not arguments and name == FUZZ_TARGET and _has_c_type(module, functions[name])
    if takes_buffer:
        arguments, assumptions = (0, 0), (f"the buffer of {name} lies at the end of the memory",)
    elif environment.entry is None and name != FUZZ_TARGET and FUZZ_TARGET in functions:
        assumptions += (f"{name} runs, and not the fuzz target; for that, --entry {FUZZ_TARGET}",)
    calls = _initializers(module, functions, [functions[name]])
    if takes_buffer and _FUZZ_INITIALIZER in functions:
        calls += _fuzz_initializer(module, functions[_FUZZ_INITIALIZER])
    calls += (functions[name],)
    parameters = _parameters(module, name, functions[name], arguments)
    return Entry(name, calls, parameters, assumptions, takes_buffer)


def _driven(module: Module, functions: dict[str, int], script: tuple[Line, ...]) -> Entry:
    called = [line.function for line in script if line.function is not None]
    first = _initializers(module, functions, called)
    return Entry(script[-1].name, (*first, called[-1]), script=script)


def _requested(module: Module, functions: dict[str, int], name: str) -> str:
    if name in functions:
        return name
    if "_start" in functions and _is_called_by_start(module, name):
        return "_start"
    if export := module.exports.get(name):
        cause = f"the export {name!r} is a {export.kind}, not a function"
    else:
        cause = f"the module exports no function {name!r}"
    others = f"its functions are {_listed(functions)}" if functions else "it exports no functions"
    raise UsageError(f"{module.name}: {cause}; {others}")


def _is_called_by_start(module: Module, name: str) -> bool:
    """Whether `_start` calls `name`, which a C program hides as it needs libc set up first."""
    if name == FUZZ_TARGET:
        return any(item[:2] == ("wasmtrail", "fuzz_data") for item in module.imports)
    return name == "main" and _is_compiled(module)


def _default(module: Module, functions: dict[str, int]) -> str | None:
    for name in _DEFAULTS:
        if name in functions:
            return name
    if module.start is not None:
        # A library's start function only sets it up.
        takers = [name for name, index in functions.items() if module.functions[index].params]
        functions = {name: functions[name] for name in takers if not name.startswith("__")}
        if not (functions and producer_of(module)):
            return None
    candidates = [name for name in functions if name not in _INITIALIZERS] or list(functions)
    if len({functions[name] for name in candidates}) == 1:
        return candidates[0]
    if candidates:
        cause = f"choose the function to run with --entry: the module exports {_listed(candidates)}"
    else:
        cause = "there is nothing to run: the module exports no function and has no start function"
    raise InputError(module.name, cause)


def _initializers(
    module: Module, functions: dict[str, int], called: Sequence[int]
) -> tuple[int, ...]:
    """The initialiser to call first, if any. `_start` and the initialisers themselves need none."""
    by_symbol = {module.function_names.get(index, ""): index for index in functions.values()}
    named = {**by_symbol, **functions}
    if functions and not module.function_names and has_minified_imports(module):
        named[_INITIALIZERS[1]] = next(iter(functions.values()))  # Emscripten puts it first.
    found = [named[name] for name in _INITIALIZERS if name in named]
    if not found or {functions.get("_start"), *found}.intersection(called):
        return ()
    return () if found[0] == module.start or module.functions[found[0]].params else (found[0],)


def _fuzz_initializer(module: Module, index: int) -> tuple[int]:
    type = module.functions[index]
    if type.params not in ((), _C_TYPE.params):
        raise InputError(module.name, f"{_FUZZ_INITIALIZER} is {type}, but must be {_C_TYPE}")
    return (index,)


def _has_linker_marks(module: Module) -> bool:
    has_exports = any(name in module.exports for name in _LINKER_EXPORTS)
    return has_exports or "producers" in module.custom_sections


def _is_compiled(module: Module) -> bool:
    return (
        _has_linker_marks(module)
        or any(item.module.startswith("wasi_") for item in module.imports)
        or "__main_void" in module.function_names.values()
    )


def _has_c_type(module: Module, index: int) -> bool:
    """Whether a function has the type that `main(argc, argv)` and a fuzz target share."""
    return module.functions[index] == _C_TYPE and bool(module.memories)


def _is_c_main(module: Module, name: str, index: int) -> bool:
    """Tells `main(argc, argv)` from a hand-written `main` of two numbers."""
    if not _has_c_type(module, index):
        return False
    return name == "__main_argc_argv" or (
        name == "main" and (module.local_names(index).get(1) == "argv" or _has_linker_marks(module))
    )


def _parameters(
    module: Module,
    entry: str,
    index: int,
    arguments: Sequence[str | int | float | results.Value | None],
) -> tuple[Parameter, ...]:
    types = module.functions[index].exact_params
    if len(arguments) > len(types):
        count = "1 argument was" if len(arguments) == 1 else f"{len(arguments)} arguments were"
        raise UsageError(f"{entry!r} takes [{' '.join(map(str, types))}], but {count} given")
    names = module.local_names(index) if types else {}
    parameters, read = [], _locals_read(module, index) if types else ()
    for position, type in enumerate(types):
        name = names.get(position) or f"arg{position}"
        argument = arguments[position] if position < len(arguments) else None
        try:
            parameters.append(Parameter(name, type, _given(argument, type), position in read))
        except UsageError as error:
            raise UsageError(f"parameter {printable(name)} of {entry!r}: {error}") from None
    return tuple(parameters)


def _locals_read(module: Module, index: int) -> Container[int]:
    if index not in module.code:
        return range(len(module.functions[index].params))
    body = layout_of(module.code[index]).instructions
    return {each.immediates[0] for each in body if each.name == "local.get"}


def _given(
    argument: str | int | float | results.Value | None, type: ValueType | Reference
) -> results.Value | None:
    is_symbolic = argument is None or argument == "sym"
    if isinstance(type, Reference) and not type.nullable:
        if not can_be_symbolic(type):
            raise UsageError(f"only the module can make a {type}; call a function that does")
        if not is_symbolic:
            raise UsageError(f"a {type} cannot be null, so it can only be symbolic")
    if isinstance(argument, results.Value):
        return argument
    if argument is not None and not is_symbolic:
        return parse_value(argument, erased(type))
    if not can_be_symbolic(type):
        raise UsageError(f"a {type} cannot be symbolic; give it as null")
    return None


def _listed(names: Iterable[str]) -> str:
    shown = [repr(name) for name in names]
    more = f" and {len(shown) - _MOST_LISTED} more" if len(shown) > _MOST_LISTED else ""
    return ", ".join(shown[:_MOST_LISTED]) + more
