"""The host of a pair: runs the first module's steps, then the second's, and then compares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from wasmtrail import results
from wasmtrail.errors import UsageError
from wasmtrail.frontend.module import FunctionType, Import, Program, ValueType
from wasmtrail.guest import (
    Data,
    Exit,
    Failure,
    GiveUp,
    Guest,
    HostFunction,
    Proceed,
    answers,
    words,
)
from wasmtrail.guest.environment import Environment
from wasmtrail.linking.comparison.behaviour import (
    Behaviour,
    Result,
    difference,
    results_of,
    with_world,
)
from wasmtrail.linking.comparison.imports import ImportCalls, Sees
from wasmtrail.linking.comparison.side import as_side
from wasmtrail.linking.host import Host
from wasmtrail.runtime import Value
from wasmtrail.wasi.world import World, keep

if TYPE_CHECKING:
    from wasmtrail.linking.supplies import Supply

Values = Sequence[Value]

_BEHAVIOUR = "comparison.behaviour"
_UNSEEN = (
    "results, traps, exit codes, output, files, buffers and calls to imports are compared, and not "
    "what else is left in memory"
)
# Imports that are modelled as showing something to a person, by a prefix of their full name.
_PRINT_NUMBERS = ("spectest.print", "console.log", "owi.print_char")
_PRINT_STRINGS = ("env.trace", "env.console.")
# An abort is an `assertion` only if the build kept names, so the two kinds count as one.
_SAME_TRAPS = {"assertion": "unreachable"}


class PairHost(Host):
    """A host for each module, joined. No check is on, so each does what it does in Wasmtime."""

    def __init__(self, program: Program, environment: Environment) -> None:
        self.program, self.environment, self.modules = program, environment, program.modules
        unchecked = environment._replace(checks=("none",), heap_checks=False)
        self._sides = sides = [
            Host(Program(module), unchecked, is_chained=True) for module in self.modules
        ]
        first, second = (module.name for module in self.modules)
        self._names = (first, second) if first != second else (f"A ({first})", f"B ({second})")
        self._check_types()
        self.has_heap = any(side.has_heap for side in sides)
        self.entry, self.calls, self.parameters = sides[1].entry, (), ()
        self.c_stacks = [side.c_stacks[0] for side in sides]
        self._imports = ImportCalls(self._names, self.modules, self.c_stacks)
        self.checks, self._checks, self._models, self.has_driver = (), [], [], True
        self.uses_guards = self.makes_terms = self.checks_the_end = self.watches_for_hangs = False
        self.harnesses = ()
        lines = (line for side in sides for line in side.assumptions)
        self.assumptions = (*dict.fromkeys(lines), _UNSEEN)
        chains = [self._chain(number) for number in range(2)]
        self._second, self._judge = len(chains[0]), len(chains[0]) + len(chains[1])
        self.steps = (*chains[0], *chains[1], HostFunction(words(0), self._compare))

    def begin(self, guest: Guest, earlier_answers: Sequence[results.Value] | None = None) -> Values:
        if earlier_answers is not None:
            answers.follow(guest, earlier_answers)
        for number, host in enumerate(self._sides):
            side = as_side(guest, number)
            host.begin(side)
            if world := side.recall(World):  # A program may print its own name.
                arguments = [b"program", *world.arguments[1:]]
                keep(side, world._replace(arguments=arguments, keeps_output=True))
        return ()

    def module_of(self, step: int) -> int:
        return int(step >= self._second)

    def recover(self, guest: Guest, step: int, end: Exit | str) -> int | None:
        if not 0 <= step < self._judge or end == "mismatch":
            return None
        number = self.module_of(step)
        side = as_side(guest, number)
        if isinstance(end, Exit):
            behaviour = with_world(Behaviour(exit_code=end.code), side.recall(World))
        elif end == "stack-exhausted":
            cause = "ran out of stack, and where that happens is up to the engine"
            raise GiveUp("not-compared", f"{self._names[number]} {cause}")
        else:
            behaviour = Behaviour(trap=_SAME_TRAPS.get(end, end))
        side.remember(_BEHAVIOUR, behaviour)
        return self._judge if number else self._second

    def finish(self, guest: Guest, results: Values | None) -> None:
        """There are no checks."""

    def library_of(self, module: int, item: Import) -> int | None:
        return None

    def function(self, module: int, item: Import) -> HostFunction:
        host, name = self._sides[module], f"{item.module}.{item.name}"
        function = self._for_side(module, host.function(0, item))
        if item[:2] in self.environment.functions or name.startswith(_PRINT_NUMBERS):
            sees = Sees.WHAT_IT_READS
        elif name.startswith(_PRINT_STRINGS) or not host.is_modelled(0, item):
            sees = Sees.ANYTHING
        elif function.inline:
            return function
        else:
            sees = Sees.NOTHING
        return self._imports.compared(module, item, function, sees)

    def supplied(self, module: int, item: Import) -> Supply:
        return self._sides[module].supplied(0, item)

    def overrides(self, module: int) -> Mapping[int, HostFunction]:
        replaced = self._sides[module].overrides(0)
        return {index: self._for_side(module, each) for index, each in replaced.items()}

    @property
    def prologues(self) -> Mapping[int, HostFunction]:
        """A pair has no prologues, since each side's chained steps include its own."""
        return {}

    def _check_types(self) -> None:
        first, second = (side.called_types() for side in self._sides)
        if not (first and second):
            name = self._names[bool(first)]
            raise UsageError(f"{name} has only a start function; choose an export with --entry")
        a, b = self._names
        if len(first) != len(second):
            raise UsageError(f"{a} and {b} have different entries; choose one with --entry")
        for (call, ours), (_, theirs) in zip(first, second, strict=True):
            if ours[:2] != theirs[:2]:
                raise UsageError(f"{call} has the type {ours} in {a}, but {theirs} in {b}")

    def _chain(self, number: int) -> list[int | HostFunction]:
        """The steps of one side, and a last one that notes its behaviour."""
        host, types = self._sides[number], self.modules[number].functions
        steps: list[int | HostFunction] = []
        latest: tuple[ValueType, ...] = ()
        for step in host.steps:
            if isinstance(step, HostFunction):
                steps.append(self._for_side(number, step))
                continue
            steps.append(step)
            latest = types[step].results
        end = HostFunction(FunctionType(latest, ()), partial(_observe, host))
        return [*steps, self._for_side(number, end)]

    def _for_side(self, number: int, function: HostFunction) -> HostFunction:
        def call(guest: Guest, arguments: Values) -> Values | Proceed:
            try:
                return function.call(as_side(guest, number), arguments)
            except GiveUp as obstacle:
                raise GiveUp(
                    obstacle.reason, f"{self._names[number]}: {obstacle.message}"
                ) from None

        return function if function.inline else HostFunction(function.type, call)

    def _compare(self, guest: Guest, arguments: Values) -> Values:
        behaviours = (as_side(guest, number).recall(_BEHAVIOUR) for number in range(2))
        if found := difference(guest, *behaviours):
            (what, first, second), (a, b) = found, self._names
            raise Failure("mismatch", f"{what} {first} in {a}, but {second} in {b}")
        self._imports.check_none_is_left(guest)
        self._imports.check_no_doubt(guest)
        return ()


def _observe(host: Host, side: Guest, last: Values) -> Values:
    *earlier, (name, type) = host.called_types()
    kept: list[Result] = []
    for number, (call, each) in enumerate(earlier):
        if unused := host.driver.unused_results(side)[number]:
            kept += results_of(call, each.results, unused)
    buffers = host.driver.buffers(side) if host.has_script else {}
    contents: dict[str, Data] = {key: side.read(at.start, len(at)) for key, at in buffers.items()}
    results = kept + results_of(name, type.results, last)
    behaviour = Behaviour(results=results, contents=contents, buffers=[*buffers.values()])
    side.remember(_BEHAVIOUR, with_world(behaviour, side.recall(World)))
    return ()
