"""Takes one input down one path: instantiation, the start functions, then the entry."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from wasmtrail import results
from wasmtrail.cache_folder import cache_folder
from wasmtrail.catalog.finding_kinds import kind_named, name_of_trap
from wasmtrail.compiler.cache import CodeCache
from wasmtrail.errors import EngineError
from wasmtrail.frontend.aborts import kind_of_abort
from wasmtrail.frontend.c_stack import EXHAUSTED, is_at_stack_pointer
from wasmtrail.guest import Exit, Failure, GiveUp, Proceed, Site
from wasmtrail.guest.unwinding import Unwind
from wasmtrail.guest.values import from_vectors
from wasmtrail.harnesses.exceptions import Uncaught
from wasmtrail.linking.hosts import host_for
from wasmtrail.linking.imports import link
from wasmtrail.linking.references import without_address
from wasmtrail.linking.store import Store
from wasmtrail.results import Outcome
from wasmtrail.runtime import Branch, Halt, Machine, Stop, Trap, Value
from wasmtrail.search.job import Job
from wasmtrail.search.running import catching
from wasmtrail.search.running.advice import advice_for
from wasmtrail.search.running.endings import (
    OUT_OF_MEMORY,
    TRAP_GAPS,
    Ending,
    Fault,
    NoPath,
    Obstacle,
)
from wasmtrail.search.running.exceptions import describe_uncaught, stack_of
from wasmtrail.search.running.guest import EngineGuest
from wasmtrail.search.running.merging import may_merge
from wasmtrail.semantics.engine import Engine
from wasmtrail.semantics.store import Function, Instance, widths_of

# The fuel of one turn: a few milliseconds of baseline code.
_FUEL = 2_000_000
# The fuel after which a run gets several turns at once, and how many. See `_run_long`.
_LONG_RUN, _TURNS_AT_ONCE = 200_000_000, 8
# The fuel that is charged for a turn, by why it stopped.
_FUEL_USED = {Stop.OUT_OF_FUEL: _FUEL, Stop.HOST_CALL: 5_000, Stop.NEEDS_CODE: 0}

_RETURNED = Outcome("return")


class Runner:
    def __init__(
        self,
        job: Job,
        should_stop: Callable[[], bool],
        *,
        forks: bool = True,
        output: Callable[[int, bytes], None] | None = None,
        keeps_histories: bool = False,
    ) -> None:
        """`keeps_histories` records where blocks are allocated and freed, for a single run."""
        self.machine = Machine()
        self.machine.exploration.forks = forks
        self.machine.merger.merges_everywhere = job.environment.merge
        self.machine.run.interrupts = self._should_stop = should_stop
        self.host = host_for(job.program, job.environment, silent=forks)
        self._store = Store(self.machine)
        link(job.program, self.host, self._store)
        self.engine = self._make_engine(job)
        self.guest = EngineGuest(
            self._store, self.engine, self.host.uses_guards, output, keeps_histories
        )
        self.machine.exploration.passing_side = self._passing_side
        self.main = self._store.instances[-1]
        self.fuel_used = 0
        """Roughly how much fuel the current run has used."""
        self._stages = self._plan()
        is_read = self.host.calls and (job.settings.keeps_tests or not forks)
        self._result_types = (
            job.program.main.functions[self.host.calls[-1]].results if is_read else ()
        )
        self._checks_the_end, self._is_pair = self.host.checks_the_end, job.program.is_pair
        self._is_running = self._is_at_host_call = self._has_had_turn = False
        self._arguments: Sequence[Value] = ()

    def begin(
        self, assignment: Sequence[int] = (), answers: Sequence[results.Value] | None = None
    ) -> None:
        """Makes the first inputs, and the state that every run starts from.

        Only a runner that does not fork needs its assignment this early.
        """
        self.machine.snapshots.set_origin()
        self.machine.exploration.start(Branch(assignment, 0, 0))
        self._arguments = self.host.begin(self.guest, answers)
        self.machine.snapshots.set_origin()

    def start(self, branch: Branch) -> bool:
        """Starts the run of a branch. Returns whether it resumed a snapshot."""
        self.guest.was_external = self._is_at_host_call = self._has_had_turn = False
        self.fuel_used = 0
        if self.host.watches_for_hangs:
            self.machine.executor.watch_for_hangs()
        self._is_running = self.machine.exploration.start(branch)
        return self._is_running

    def _take_over(self) -> int:
        """Prepares for a dive, which resumes runs by itself. Returns their first turn's fuel."""
        self.guest.was_external = self._is_at_host_call = False
        self.fuel_used, self._is_running = 0, True
        return _FUEL

    def _has_simply_returned(self) -> bool:
        """Whether the run that has ended needed nothing more once its last function returned."""
        is_watched = self._checks_the_end or self._is_pair or self.host.watches_for_hangs
        ends_in_call = bool(self._stages) and isinstance(self._stages[-1], Function)
        return self.machine.run.stop is Stop.RETURNED and ends_in_call and not is_watched

    def advance(self) -> Ending | None:
        """Runs for some milliseconds. Returns how the run ended, or None if it has not."""
        exited = None
        try:
            ending = self._advance()
        except Halt:
            ending = self._explain(self.machine.run.stop)
        except Exit as exit:
            exited = exit
            code = self.machine.exploration.peek(exit.code)
            ending = Outcome("exit", code=code - (code >> 31 << 32))
        except Failure as failure:
            ending = self._fault(failure)
        except GiveUp as obstacle:
            ending = Obstacle(obstacle.reason, obstacle.message, self.stack())
        except MemoryError:
            return OUT_OF_MEMORY
        if self._is_pair and (end := ending.kind if isinstance(ending, Fault) else exited):
            ending = self._recover(ending, end)
        if isinstance(ending, Fault):
            parameters = self.host.parameters
            advice = advice_for(ending.kind, self.machine, parameters) if parameters else ""
            ending = ending._replace(advice=advice, memory_size=self._store.memory_size())
        if ending is None or ending is OUT_OF_MEMORY or self.machine.exploration.has_arrived:
            return ending
        return self._divergence()

    def stack(self) -> tuple[Site, ...]:
        return self.guest.stack() if self._is_running else ()

    def close(self) -> None:
        self.machine.run.interrupts = self.machine.exploration.passing_side = None
        self.engine.close()

    def _passing_side(self, function: int, point: int) -> bool | None:
        site = self.guest.site(function, point)
        return self.host.passing_side(site) if site else None

    def _plan(self) -> list[Instance | Function]:
        stages: list[Instance | Function] = []
        for instance in self._store.instances:
            try:
                # Until some code has run, segments can be written once for all runs.
                stages.append(instance) if stages else self._store.initialise(instance)
            except Halt:
                stages.append(instance)
            if instance.module.start is not None:
                stages.append(instance.functions[instance.module.start])
        for number, step in enumerate(self.host.steps):
            instance = self._store.instances[self.host.module_of(number)]
            stages.append(
                instance.functions[step]
                if isinstance(step, int)
                else self._store.add_host(step, instance, len(instance.functions))
            )
        return stages

    def _advance(self) -> Ending | None:
        if not self._is_running:
            return self._enter_stage(0)
        # A turn ends before a host call and not after it, when no snapshot could be taken.
        if self._is_at_host_call:
            self._call_host(self._store.functions[self.machine.state.function])
        if self._has_had_turn:
            stop, self._has_had_turn = self.engine.settle(self.machine.run.stop), False
        else:
            stop = self._run_long() if self.fuel_used > _LONG_RUN else self.engine.run(_FUEL)
        self._is_at_host_call = stop is Stop.HOST_CALL
        if stop is Stop.RETURNED:
            return self._enter_stage(self.guest.recall(Runner, 0) + 1)
        if stop in _FUEL_USED:
            self.fuel_used += _FUEL_USED[stop]
            return None
        return self._explain(stop)

    def _run_long(self) -> Stop:
        """Runs several turns, as optimised code uses one up in a fraction of a millisecond."""
        steps = self.machine.exploration.new_symbolic_steps
        for _ in range(_TURNS_AT_ONCE - 1):
            stop = self.engine.run(_FUEL)
            if stop is not Stop.OUT_OF_FUEL or self.machine.exploration.new_symbolic_steps != steps:
                return stop
            self.fuel_used += _FUEL
        return self.engine.run(_FUEL)

    def _enter_stage(self, first: int) -> Outcome | None:
        for number in range(first, len(self._stages)):
            stage = self._stages[number]
            self._is_running = isinstance(stage, Function)
            if isinstance(stage, Instance):
                self._store.initialise(stage)
                continue
            if number:
                self.guest.remember(Runner, number)
            arguments = self._arguments if stage.type.params else ()
            if self.host.has_driver and stage.type.params:
                arguments = self.engine.values(stage.parameter_count)
            self.engine.call(stage, arguments)
            return None
        if self._checks_the_end and self._stages and isinstance(last := self._stages[-1], Function):
            self.guest.serve(self.main)
            self.host.finish(self.guest, self.engine.values(len(widths_of(last.type.results))))
        if not self._result_types:
            return _RETURNED
        vectors = self.engine.values(len(widths_of(self._result_types)))
        values = from_vectors(self._result_types, vectors, self.machine.exploration.peek)
        return Outcome(
            "return", tuple(map(without_address, values)) if self.host.has_heap else values
        )

    def _recover(self, ending: Ending | None, end: Exit | str) -> Ending | None:
        """Goes on with the path after one of two compared modules has failed or exited."""
        first = len(self._stages) - len(self.host.steps)
        try:
            step = self.host.recover(self.guest, self.guest.recall(Runner, 0) - first, end)
        except GiveUp as obstacle:
            return Obstacle(obstacle.reason, obstacle.message, self.stack())
        if step is None or not self._is_running:
            return ending
        self._is_at_host_call = False
        return self._enter_stage(first + step)

    def _call_host(self, function: Function) -> None:
        assert function.host is not None
        self.guest.serve(function.instance)
        try:
            answer = function.host(self.guest, self.engine.values(function.parameter_count))
        except Exit:
            self.host.finish(self.guest, None)
            raise
        except Unwind:
            if catching.unwind(self.guest, self.engine):
                return
            raise
        if isinstance(answer, Proceed):
            if answer.callee is not None:
                stack = self.host.c_stacks[function.instance.number]
                catching.note_call(self.guest, self.engine, function, stack)
            self.engine.redirect(callee_of(function, answer), answer.arguments)
        else:
            self.engine.return_from_host(answer)

    def _explain(self, stop: Stop) -> Ending | None:
        if stop is Stop.INTERRUPTED:  # Either the search is stopping, or memory is short.
            return None if self._should_stop() else OUT_OF_MEMORY
        if stop is Stop.ARRIVED:
            return NoPath.ARRIVED
        if stop is Stop.OUT_OF_MEMORY:
            return OUT_OF_MEMORY
        if stop is Stop.DIVERGED:
            return self._divergence()
        trap = self.machine.run.trap
        if trap is Trap.REJECTED:
            return NoPath.REJECTED
        if trap is Trap.UNDEFINED_INPUT:
            message = "the harness asked for an input that it had not made"
            return Obstacle("harness", message, self.stack())
        if trap in TRAP_GAPS:
            return Obstacle(*TRAP_GAPS[trap], self.stack())
        kind = name_of_trap(trap)
        if trap is Trap.UNCAUGHT_EXCEPTION:
            thrown = self._store.objects.take_uncaught()
            message = describe_uncaught(thrown, self._store.instances, self.guest)
            return Fault(kind, message, stack_of(thrown, self.guest))
        if trap is Trap.UNREACHABLE and kind_of_abort(self.host.modules, self.stack()) != kind:
            kind = "assertion"
        if trap is Trap.STACK_EXHAUSTED and is_at_stack_pointer(self.host.modules, self.stack()):
            return Fault(kind, EXHAUSTED, self.stack())
        if trap_message := kind_named(kind).trap_message:
            return Fault(kind, trap_message, self.stack())
        self.guest.serve(self._store.functions[self.machine.state.function].instance)
        end = self.host.explain(self.guest, kind, *self.machine.exploration.fault())
        if isinstance(end, GiveUp):
            return Obstacle(end.reason, end.message, self.stack())
        return self._fault(end)._replace(is_wild=self.machine.run.fault_is_wild)

    def _fault(self, failure: Failure) -> Fault:
        stack = failure.stack or self.stack()
        if isinstance(failure, Uncaught) and (caught := self._store.objects.last_caught()):
            stack = stack_of(caught, self.guest)
        return Fault(failure.kind, failure.message, stack, failure.allocated_at, failure.freed_at)

    def _divergence(self) -> Obstacle:
        if not self.guest.was_external:
            raise EngineError(f"a run left the path it was solved for, at {self.stack()[:1]}")
        message = "a host function answered differently when a path was run again"
        return Obstacle("host-function", message, self.stack())

    def _make_engine(self, job: Job) -> Engine:
        settings, functions = job.settings, self._store.functions
        if settings.engine == "interpreter":
            from wasmtrail.interpreter.engine import Interpreter

            return Interpreter(self.machine, functions)

        from wasmtrail.compiler.engine import Compiler

        return Compiler(
            self.machine,
            functions,
            code_cache(job),
            self._should_stop,
            optimise_at_once=settings.optimise_at_once,
            optimises=settings.optimises,
            merges=self.machine.exploration.forks and may_merge(job),
        )


def callee_of(function: Function, answer: Proceed) -> Function:
    index = answer.callee
    callee = function.original if index is None else function.instance.functions[index]
    assert callee is not None
    return callee


def code_cache(job: Job) -> CodeCache | None:
    return CodeCache(cache_folder("wasmtrail", "code")) if job.settings.cache else None
