"""The host: all that a program imports or is called with, in exploration and replay alike."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

from wasmtrail import results
from wasmtrail.catalog.checks import rows_of
from wasmtrail.frontend.c_stack import find_c_stack
from wasmtrail.frontend.module import FunctionType, Import, Program
from wasmtrail.guest import (
    Check,
    Exit,
    Failure,
    GiveUp,
    Guest,
    HostFunction,
    Note,
    Proceed,
    Site,
    answers,
)
from wasmtrail.guest.environment import Environment
from wasmtrail.guest.values import to_vectors
from wasmtrail.linking import references
from wasmtrail.linking.assumptions import engine_assumptions
from wasmtrail.linking.entry import choose_entry
from wasmtrail.linking.models import Needs, models_for
from wasmtrail.linking.shortfalls import Shortfalls
from wasmtrail.linking.unknown import unknown_function
from wasmtrail.producers.start_up import start_up_steps
from wasmtrail.runtime import Value

if TYPE_CHECKING:
    from wasmtrail.linking.calls.driver import Driver
    from wasmtrail.linking.supplies import Supplies, Supply

_ARGUMENTS = "host.arguments"


class Host:
    """Combines the entry, the models and the supplies of one program.

    Modules are numbered: the libraries in order, then the main module. A host keeps nothing of any
    run, so one serves all paths and all threads.
    """

    def __init__(
        self,
        program: Program,
        environment: Environment,
        *,
        silent: bool = False,
        is_chained: bool = False,
    ) -> None:
        """`silent` says that nobody reads the program's output. `is_chained` asks for steps that
        each take the results of the one before, so that they can be joined to others."""
        self.program = program
        self.environment = environment
        self.modules = program.modules
        self.has_heap = any(module.needs_heap for module in self.modules)
        self._entry = choose_entry(program, environment)
        self.entry = self._entry.name
        self.harnesses = self._entry.harnesses
        self.calls = self._entry.calls
        """The main module's functions to call after the start functions. Each that has
        parameters gets the entry's arguments, unless it has a prologue."""
        self._supplies = dict(self._find_supplies())
        supplied_stacks = {number: each.c_stack for number, each in self._supplies.items()}
        self.c_stacks = [
            supplied_stacks.get(number) or find_c_stack(module)
            for number, module in enumerate(self.modules)
        ]
        self._needs = needs = Needs(
            program, environment, self._entry, self.c_stacks[-1], silent=silent
        )
        self._models = models_for(needs)
        self.steps: Sequence[int | HostFunction] = self.calls
        """The functions that a run calls in turn: `calls`, with any start-up code and host
        functions around them. If `has_driver`, each takes the results of the one before."""
        self.has_driver, self.parameters = bool(self._entry.script), self._entry.parameters
        start_up = start_up_steps(program.main, self.c_stacks[-1]) if self.calls else []
        self._keeps_arguments = not self.has_driver and bool(start_up or is_chained)
        if self.has_driver:
            self.steps = (*start_up, *self.calls[:-1], *needs.driver.steps)
        elif self._keeps_arguments:
            self.steps, self.has_driver = (*start_up, *self._chained_calls()), True
        self._checks = [model for model in self._models if isinstance(model, Check)]
        in_force = [check for check in self._checks if check.is_in_force]
        self.checks = tuple(row.name for row in rows_of({check.name for check in in_force}))
        """The names of the checks that are in force."""
        self.checks_the_end = any(type(check).finish is not Check.finish for check in in_force)
        """Whether a run that returns must call `finish`, which takes it through Python."""
        self.watches_for_hangs = any(check.watches_for_hangs for check in in_force)
        self.uses_guards = any(check.uses_guards for check in self._checks)
        self.makes_terms = any(check.makes_terms for check in self._checks)
        """Whether a run on concrete inputs may hold terms."""
        self.assumptions = (
            *self._entry.assumptions,
            *engine_assumptions(self.modules),
            *(line for supplies in self._supplies.values() for line in supplies.assumptions),
            *(line for model in self._models for line in model.assumptions),
        )

    def begin(
        self, guest: Guest, earlier_answers: Sequence[results.Value] | None = None
    ) -> Sequence[Value]:
        """Makes the first inputs of a run, and returns the entry's arguments.

        A replay gives the `answers` of the run that it repeats, and no user function is called.
        """
        if earlier_answers is not None:
            answers.follow(guest, earlier_answers)
        arguments: list[Value] = []
        for name, type, given, is_read in self._entry.parameters:
            if given is None and not is_read:
                guest.note(Note.OFFERED, name)
            if given is None:
                arguments += references.new_input(guest, name, type, self.has_heap)
            else:
                arguments += to_vectors(given)
        for model in self._models:
            model.begin(guest)
        if self._keeps_arguments:
            guest.remember(_ARGUMENTS, tuple(arguments))
        return arguments

    def shortfalls(self, *, is_interpreted: bool) -> tuple[list[results.Gap], list[str]]:
        """A gap for each check that the user named but does not get, and what else is unchecked."""
        if self.program.is_pair:
            return [], []
        return Shortfalls(self._needs, self.checks).judge(is_interpreted=is_interpreted)

    def module_of(self, step: int) -> int:
        """The number of the module whose function or memory one of the `steps` uses."""
        return len(self.modules) - 1

    def recover(self, guest: Guest, step: int, end: Exit | str) -> int | None:
        """The step to go on with after an exit, or a failure of this kind. None ends the path."""
        return None

    @property
    def has_script(self) -> bool:
        """Whether `driver` exists. Unlike this, `has_driver` holds whenever steps are chained."""
        return bool(self._entry.script)

    @property
    def driver(self) -> Driver:
        return self._needs.driver

    def called_types(self) -> list[tuple[str, FunctionType]]:
        """The name and type of each call that the user asked for."""
        types, lines = self.program.main.functions, self._entry.script
        if lines:
            return [
                (each.name, types[each.function]) for each in lines if each.function is not None
            ]
        return [(self.entry or "", types[index]) for index in self.calls[-1:]]

    def finish(self, guest: Guest, results: Sequence[Value] | None) -> None:
        """Runs the final checks. `results` are the entry's, or None if the program exited."""
        if self.has_script and results is not None:
            results = [*results, *self.driver.held(guest)]
        for check in self._checks:
            check.finish(guest, results)

    def answers(self, guest: Guest) -> tuple[results.Value, ...]:
        """What a replay of this path needs besides its inputs."""
        return answers.recorded(guest)

    def library_of(self, module: int, item: Import) -> int | None:
        """The earlier library that `module` imports `item` from."""
        for number, (name, _) in enumerate(self.program.libraries[:module]):
            if name == item.module:
                return number
        return None

    def function(self, module: int, item: Import) -> HostFunction:
        """The host function for an import that no library exports."""
        type = item.type
        assert isinstance(type, FunctionType)
        if (item.module, item.name) in self.environment.functions:
            from wasmtrail.linking.user_functions import user_function

            given = self.environment.functions[item.module, item.name]
            return user_function(item, type, given, self.has_heap)
        for model in self._models:
            if function := model.function(self.modules[module], item):
                return function
        symbolic = self.environment.unknown_imports == "symbolic"
        return unknown_function(item, type, symbolic, self.has_heap)

    def is_modelled(self, module: int, item: Import) -> bool:
        return any(model.function(self.modules[module], item) for model in self._models)

    def supplied(self, module: int, item: Import) -> Supply:
        """What an import other than a function gets, if no library exports it."""
        return self._supplies[module].values[item]

    def overrides(self, module: int) -> Mapping[int, HostFunction]:
        """The module's own functions that the host replaces, by index."""
        replaced: dict[int, HostFunction] = {}
        for model in self._models:
            replaced.update(model.overrides(self.modules[module]))
        if module == len(self.program.libraries):
            replaced.update(self.prologues)
        return replaced

    def spared_for_terms(self, module: int) -> list[int]:
        """The overrides that only keep terms small, so that a run on numbers is faster without."""
        models = (model for model in self._models if model.only_spares_terms)
        return [index for model in models for index in model.overrides(self.modules[module])]

    @cached_property
    def prologues(self) -> Mapping[int, HostFunction]:
        """The overrides that give a fuzz target and its initialiser their arguments. Unlike the
        others, they are needed in a replay too."""
        if not self._entry.takes_buffer:
            return {}
        from wasmtrail.harnesses.fuzzer import enter_initializer, enter_target

        types = self.program.main.functions
        *earlier, target = self.calls
        return {
            **{i: HostFunction(types[i], enter_initializer) for i in earlier if types[i].params},
            target: HostFunction(types[target], partial(enter_target, self._needs.wasi)),
        }

    def reads_whole_words(self, module: int, function: int) -> bool:
        return any(each.reads_whole_words(self.modules[module], function) for each in self._checks)

    def passing_side(self, site: Site) -> bool | None:
        """If the branch here is a test of some check's, its condition when nothing is wrong."""
        module = self.modules[site.module]
        sides = (each.passing_side(module, site.function, site.offset) for each in self._checks)
        return next((side for side in sides if side is not None), None)

    def explain(self, guest: Guest, kind: str, address: int, base: int) -> Failure | GiveUp:
        """Describes a trap of the sanitizer. `base` is that of a bounded pointer, or -1."""
        failures = (check.explain(guest, kind, address, base) for check in self._checks)
        return next(filter(None, failures))

    def _chained_calls(self) -> Iterator[int | HostFunction]:
        for index in self.calls:
            if params := self.program.main.functions[index].params:
                give = partial(_give_arguments, self.prologues.get(index))
                yield HostFunction(FunctionType((), params), give)
            yield index

    def _find_supplies(self) -> Iterator[tuple[int, Supplies]]:
        for number, module in enumerate(self.modules):
            if missing := [
                item
                for item in module.imports
                if not isinstance(item.type, FunctionType) and self.library_of(number, item) is None
            ]:
                from wasmtrail.linking.supplies import Supplies

                yield number, Supplies(module, missing)


def _give_arguments(
    prologue: HostFunction | None, guest: Guest, _: Sequence[Value]
) -> Sequence[Value]:
    arguments: Sequence[Value] = guest.recall(_ARGUMENTS)
    if prologue is None:
        return arguments
    proceed = prologue.call(guest, arguments)
    assert isinstance(proceed, Proceed)
    return proceed.arguments
