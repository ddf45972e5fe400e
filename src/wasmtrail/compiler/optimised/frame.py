"""A frame as optimised code sees it: slots in registers, written out when the code is left."""

from __future__ import annotations

from abc import ABC, abstractmethod

from wasmtrail.compiler import abi
from wasmtrail.compiler.calls import call_for
from wasmtrail.compiler.liveness import Liveness, slots_in
from wasmtrail.compiler.optimised.anchors import anchored_accesses
from wasmtrail.compiler.optimised.builder import RARELY, Builder, Number
from wasmtrail.compiler.optimised.callees import Plan, Targets
from wasmtrail.compiler.optimised.region import Profile, choose_region
from wasmtrail.compiler.routine import Action, Register, Routine


class Frame(Builder, ABC):
    def __init__(
        self,
        routine: Routine,
        liveness: Liveness,
        function: int,
        profile: Profile,
        plan: Plan,
        targets: Targets,
    ) -> None:
        super().__init__()
        self.routine, self.live = routine, liveness
        self.function, self.profile = function, profile
        self.plan, self.targets = plan, targets
        self.own_function = f"ptr @wasmtrail.function.{function}"
        self.region = dict.fromkeys(choose_region(routine, liveness, profile))
        # Code that has never run would miss the access cache, and leave, at each anchored access.
        self.anchored = anchored_accesses(routine) if any(profile.probes) else set()
        self.changed = self.used = 0
        for point in self.region:
            self.changed |= liveness.writes[point]
            self.used |= liveness.reads[point] | liveness.writes[point]
        self.exits: set[int] = set()
        self.known: dict[int, Number] = {}
        """The values of the slots that were read or written since control last merged."""
        self.arguments: list[Number] = []
        """The arguments of the call that ends the block."""
        self.point = profile.start
        """The point of the block being rendered."""

    @abstractmethod
    def heading(self) -> str: ...

    @abstractmethod
    def render_entry(self) -> None:
        """Sets `%frame`, `%fuel`, and `%room` for further calls, and jumps to a block."""

    @abstractmethod
    def leave(self) -> None:
        """Emits the hand-over to baseline code, once the slots have been written to the frame."""

    @abstractmethod
    def call_with_frame(self, function: str, arguments: list[Number]) -> None: ...

    @abstractmethod
    def in_runtime(self, action: Action) -> Number | None:
        """Has the runtime do the action that starts the block, and gives its result."""

    @abstractmethod
    def return_(self, results: tuple[Number, ...]) -> None: ...

    def allocate(self) -> None:
        for slot in slots_in(self.used):
            self.emit(f"%s{slot} = alloca i{self.routine.slot_widths[slot]}")
        for at in sorted({at for point in self.region for at, _ in self.routine.results_at(point)}):
            self.emit(f"%r{at} = alloca i64")
        self.emit("%fuel = alloca i64")

    def render_exits(self) -> None:
        written = 0
        for point in sorted(self.exits):
            self.known = {}
            self.start_block(f"exit{point}")
            written |= (slots := self.live.before[point] & self.changed)
            for slot in slots_in(slots):
                self._put_bits(slot, self.slot(slot))
            self.set_point(point)
            self.emit("br label %leave")
        self.start_block("leave")
        for slot in slots_in(written):
            self._put_tag(slot, self.routine.slot_widths[slot])
        self.leave()

    def exit_to(self, point: int) -> str:
        self.exits.add(point)
        return f"exit{point}"

    def deoptimisation(self, point: int) -> str:
        """The label of an exit for what optimised code cannot do, and may well meet again."""
        return self.exit_to(point)

    def target(self, point: int) -> str:
        return f"p{point}" if point in self.region else self.exit_to(point)

    def go_on_unless(self, condition: str, otherwise: str) -> None:
        label = self.fresh_label("on")
        self.emit(f"br i1 {condition}, label %{otherwise}, label %{label}, {RARELY}")
        self.start_block(label)

    def slot(self, slot: int) -> Number:
        if slot not in self.known:
            width = self.routine.slot_widths[slot]
            self.known[slot] = self.number(width, f"load i{width}, ptr %s{slot}")
        return self.known[slot]

    def get(self, register: Register) -> Number:
        assert register.slot is not None
        is_slot = register.bits is None
        return self.slot(register.slot) if is_slot else Number(register.width, str(register.bits))

    def take_arguments(self) -> list[Number]:
        arguments, self.arguments = self.arguments, []
        return arguments

    def set_result(self, at: int, value: Number) -> None:
        self.emit(f"store {self.resize(value, 64)}, ptr %r{at}")

    def result(self, at: int, width: int) -> Number:
        return self.resize(self.number(64, f"load i64, ptr %r{at}"), width)

    def function_named(self, number: int | None, operands: tuple[Number, ...]) -> str:
        """The function with that number, or else with the one that the operand holds."""
        if number is not None:
            return f"ptr @wasmtrail.function.{number}"
        index = self.resize(operands[0], 64)
        return f"ptr {self.value(f'call ptr @wasmtrail.function_at({self.own_function}, {index})')}"

    def call_runtime(self, action: Action) -> None:
        """Makes the call that baseline code would. Its operands must be in the frame."""
        call = call_for(self.routine, action, self.point)
        assert call is not None
        self.emit(call.as_ir())

    def address(self, slot: int, offset: int = 0) -> str:
        offset += (slot + abi.HEADER_SLOTS) * abi.SLOT_SIZE
        return f"ptr {self.value(f'getelementptr i8, ptr %frame, i64 {offset}')}"

    def put(self, slot: int, value: Number) -> None:
        self._put_bits(slot, value)
        self._put_tag(slot, value.width)

    def point_field(self) -> str:
        return f"ptr {self.value(f'getelementptr i8, ptr %frame, i64 {abi.FRAME_POINT}')}"

    def set_point(self, point: object) -> None:
        self.emit(f"store i32 {point}, {self.point_field()}")

    def _put_bits(self, slot: int, value: Number) -> None:
        self.emit(f"store {self.resize(value, 64)}, {self.address(slot)}")

    def _put_tag(self, slot: int, width: int) -> None:
        self.emit(f"store i64 {width << 32}, {self.address(slot, abi.SLOT_TAG)}")
