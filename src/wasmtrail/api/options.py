"""The options of an exploration: their public types, and their validation.

Below this module an option is a typed attribute of `GivenOptions`, or a field of the record that
`environment_of` or `settings_of` makes from it.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Generic, Literal, TypedDict, TypeVar, get_args

from wasmtrail.api import validators as valid
from wasmtrail.errors import UsageError
from wasmtrail.frontend.module import Program
from wasmtrail.guest.environment import Environment
from wasmtrail.results import Test
from wasmtrail.search.job import EngineName, Fuzzing, Settings, SnapshotPolicy, SolverName
from wasmtrail.search.tree.orders import ORDERS

Path = str | os.PathLike[str]
UnknownImports = Literal["stop", "symbolic"]

_LENGTH = valid.whole(0, 1 << 20)
_MOST_JOBS = 1024

_T = TypeVar("_T")


class Options(TypedDict, total=False):
    """The keyword arguments of `explore`. Most are the options of the command, by the same name."""

    entry: str | None
    args: Sequence[int | float | str | None]
    """The entry's first parameters. None, like any that is left out, is symbolic. Text may also
    be a form such as `"buffer:8"`."""
    calls: Sequence[str]
    """In place of `entry` and `args`: calls such as `"feed($0, buffer:8, length)"`."""
    sym_stdin: int | None
    sym_args: Sequence[int]
    sym_files: Mapping[str, int]
    argv: Sequence[str]
    env: Mapping[str, str]
    seeds: Path | None
    unknown_imports: UnknownImports
    checks: Sequence[str] | str
    """Beyond the default: names from `--checks`, as a list or separated by commas."""
    heap_checks: bool
    functions: Mapping[tuple[str, str], Callable[..., object]]
    """Host functions, by the module and the name under which they are imported."""

    include_dirs: Sequence[Path]
    defines: Sequence[str]
    cflags: Sequence[str] | str

    engine: EngineName
    snapshots: SnapshotPolicy
    solver: SolverName
    solver_timeout: float | None
    solver_shortcuts: bool
    merge: bool
    search: str
    """The name of a search order, as `--search` takes it."""
    fuzz: Fuzzing
    """By default `auto`, but `off` with `functions` or the interpreter."""
    dict: Path | None
    seed: int
    cache: bool

    timeout: float | None
    max_paths: int | None
    max_memory: int | str | None
    """In bytes, or as text such as `"2G"`."""
    fail_fast: bool
    jobs: int | None
    cluster: str | None

    out: Path | None
    resume: Path | None
    on_test: Callable[[Test], object] | None
    """Called with each path's test as it is found, on the calling thread."""


class _Option(Generic[_T]):
    """An attribute of `GivenOptions`. It reads as None until a value is assigned."""

    def __init__(self, validate: valid.Validator[_T]) -> None:
        self.validate = validate

    def __get__(self, instance: object, owner: type) -> _T | None:
        return None


class GivenOptions:
    """The options in `Options`, validated and in normal form. One that was left out is None.

    There are no defaults here, because `--resume` takes what was left out from the saved results.
    """

    entry = _Option(valid.text)
    args = _Option(valid.each(valid.argument))
    calls = _Option(valid.each(valid.text))
    sym_stdin = _Option(_LENGTH)
    sym_args = _Option(valid.each(_LENGTH))
    sym_files = _Option(valid.pairs(valid.text, _LENGTH))
    argv = _Option(valid.each(valid.text))
    env = _Option(valid.pairs(valid.text, valid.text))
    seeds = _Option(valid.path)
    unknown_imports = _Option[UnknownImports](valid.one_of(get_args(UnknownImports)))
    checks = _Option(valid.check_names)
    heap_checks = _Option(valid.boolean)
    functions = _Option(valid.host_functions)

    include_dirs = _Option(valid.each(valid.path))
    defines = _Option(valid.each(valid.text))
    cflags = _Option(valid.compiler_flags)

    engine = _Option[EngineName](valid.one_of(get_args(EngineName)))
    snapshots = _Option[SnapshotPolicy](valid.one_of(get_args(SnapshotPolicy)))
    solver = _Option[SolverName](valid.one_of(get_args(SolverName)))
    solver_timeout = _Option(valid.seconds)
    solver_shortcuts = _Option(valid.boolean)
    merge = _Option(valid.boolean)
    search = _Option(valid.one_of(ORDERS))
    fuzz = _Option[Fuzzing](valid.one_of(get_args(Fuzzing)))
    dict = _Option(valid.path)
    seed = _Option(valid.instance(int, "a whole number"))
    cache = _Option(valid.boolean)

    timeout = _Option(valid.seconds)
    max_paths = _Option(valid.whole(1))
    max_memory = _Option(valid.size)
    fail_fast = _Option(valid.boolean)
    jobs = _Option(valid.whole(1, _MOST_JOBS))
    cluster = _Option(valid.text)

    out = _Option(valid.path)
    resume = _Option(valid.path)
    on_test = _Option[Callable[[Test], object]](valid.function)

    def __init__(self, options: Mapping[str, object], spell: Callable[[str], str] = str) -> None:
        """`spell` gives an option's name as the user writes it, for error messages."""
        for name, value in options.items():
            option = vars(GivenOptions).get(name)
            if not isinstance(option, _Option):
                raise UsageError(f"there is no option {name!r}")
            try:
                if value is not None:
                    setattr(self, name, option.validate(value))
            except ValueError as error:
                raise UsageError(f"{spell(name)} must be {error}, not {value!r}") from None
        if self.functions and (self.cluster or (self.jobs or 1) > 1):
            raise UsageError(
                "host functions run in this process, so they cannot be used with workers"
            )
        if self.calls and (self.entry is not None or self.args):
            others = f"{spell('entry')} and {spell('args')}"
            raise UsageError(f"{spell('calls')} takes the place of {others}, so leave those out")
        if self.cluster is not None and self.jobs is not None:
            raise UsageError(f"give {spell('jobs')} or {spell('cluster')}, but not both")


def _or(given: _T | None, default: _T) -> _T:
    return default if given is None else given


def environment_of(options: GivenOptions, base: Environment) -> Environment:
    """The program's environment. An option that was left out keeps its value in `base`."""
    return Environment(
        entry=_or(options.entry, base.entry),
        arguments=_or(options.args, base.arguments),
        calls=_or(options.calls, base.calls),
        sym_stdin=_or(options.sym_stdin, base.sym_stdin),
        sym_args=_or(options.sym_args, base.sym_args),
        sym_files=_or(options.sym_files, base.sym_files),
        argv=_or(options.argv, base.argv),
        variables=_or(options.env, base.variables),
        read_stdin=base.read_stdin,
        unknown_imports=_or(options.unknown_imports, base.unknown_imports),
        checks=_or(options.checks, base.checks),
        heap_checks=_or(options.heap_checks, base.heap_checks),
        functions=_or(options.functions, base.functions),
        merge=_or(options.merge, base.merge),
    )


def settings_of(options: GivenOptions) -> Settings:
    """How to search, apart from whether to fuzz, which depends on the program."""
    default, is_stored = Settings(), bool(options.out or options.resume)
    tokens = default.tokens
    if options.dict:
        from wasmtrail.api.dictionaries import read_dictionary

        tokens = read_dictionary(options.dict)
    return Settings(
        engine=_or(options.engine, default.engine),
        snapshots=_or(options.snapshots, default.snapshots),
        solver=_or(options.solver, default.solver),
        solver_timeout=_or(options.solver_timeout, default.solver_timeout),
        solver_shortcuts=_or(options.solver_shortcuts, default.solver_shortcuts),
        search=_or(options.search, default.search),
        seed=_or(options.seed, default.seed),
        cache=_or(options.cache, default.cache),
        max_memory=options.max_memory,
        tokens=tokens,
        keeps_tests=is_stored or options.on_test is not None,
        keeps_trails=is_stored,
        keeps_corpus=is_stored,
    )


def fuzzing_of(options: GivenOptions, program: Program) -> Fuzzing:
    is_special = options.functions or options.engine == "interpreter"
    asked: Fuzzing = options.fuzz or ("off" if is_special else "auto")
    if not any(
        item.name.endswith("is_symbolic") for each in program.modules for item in each.imports
    ):
        return asked
    if asked == "only":
        raise UsageError("the program asks whether a value is symbolic, so it cannot be fuzzed")
    return "off"
