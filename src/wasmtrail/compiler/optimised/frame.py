"""The frame as optimised code sees it: slots in registers, written back on the way out."""

from __future__ import annotations

from wasmtrail.compiler import abi
from wasmtrail.compiler.calls import callee_slots
from wasmtrail.compiler.liveness import Liveness, slots_in
from wasmtrail.compiler.optimised.builder import RARELY, Builder, Number
from wasmtrail.compiler.optimised.region import (
    Profile,
    choose_region,
    loops_within,
)
from wasmtrail.compiler.routine import Register, Routine

_FUEL = "ptr @wasmtrail.limit.fuel"


class Frame(Builder):
    def __init__(
        self, routine: Routine, liveness: Liveness, function: int, profile: Profile
    ) -> None:
        super().__init__()
        self.routine, self.live = routine, liveness
        self.function, self.profile = function, profile
        self.callee_slots = callee_slots(routine)
        self.region = dict.fromkeys(choose_region(routine, liveness, profile.start, profile.pinned))
        self.entries = sorted({profile.start, *loops_within(routine, self.region)})
        self.changed = self.used = 0
        for point in self.region:
            self.changed |= liveness.writes[point]
            self.used |= liveness.reads[point] | liveness.writes[point]
        self.exits: set[int] = set()
        self.known: dict[int, Number] = {}
        """The values of slots, since control last merged."""
        self.point = profile.start
        """Of the block being rendered."""

    def render_entry(self) -> None:
        self.start_block("entry")
        for slot in slots_in(self.used):
            self.emit(f"%s{slot} = alloca i{self.routine.slot_widths[slot]}")
        self.emit("%fuel = alloca i64")
        self.take_fuel()
        point = self.number(32, f"load i32, {self.point_field()}")
        cases = " ".join(
            f"i32 {at}, label %in{at}" for at in self.entries if at != self.profile.start
        )
        self.emit(f"switch {point}, label %in{self.profile.start} [{cases}]")
        for at in self.entries:
            self.start_block(f"in{at}")
            incoming = list(slots_in(self.live.before[at] & self.used))
            self.require_numbers(incoming, "refuse")
            for slot in incoming:
                self.emit(f"store {self.fetch(slot, self.routine.slot_widths[slot])}, ptr %s{slot}")
            self.emit(f"br label %p{at}")
        # Just past the checkpoint, which would otherwise send the frame straight back here.
        self.start_block("refuse")
        refusals = self.field(abi.FUNCTION_REFUSALS)
        so_far = self.value(f"load i64, {refusals}")
        self.emit(f"store i64 {self.value(f'add i64 {so_far}, 1')}, {refusals}")
        spent = self.value(f"icmp slt i64 {self.value(f'load i64, {_FUEL}')}, 0")
        self.set_point(self.choose(spent, point, self.value(f"add {point}, 1")).name)
        self.return_to_baseline()

    def render_exits(self) -> None:
        written = 0
        for point in sorted(self.exits):
            self.known = {}
            self.start_block(f"exit{point}")
            written |= (slots := self.live.before[point] & self.changed)
            for slot in slots_in(slots):
                self.put_bits(slot, self.slot(slot))
            self.set_point(point)
            self.emit("br label %leave")
        self.start_block("leave")
        for slot in slots_in(written):
            self.put_tag(slot, self.routine.slot_widths[slot])
        self.give_fuel()
        self.return_to_baseline()

    def exit_to(self, point: int) -> str:
        self.exits.add(point)
        return f"exit{point}"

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

    def address(self, slot: int, offset: int = 0) -> str:
        offset += (slot + abi.HEADER_SLOTS) * abi.SLOT_SIZE
        return f"ptr {self.value(f'getelementptr i8, ptr %frame, i64 {offset}')}"

    def fetch(self, slot: int, width: int) -> Number:
        return self.resize(self.number(64, f"load i64, {self.address(slot)}"), width)

    def put_bits(self, slot: int, value: Number) -> None:
        self.emit(f"store {self.resize(value, 64)}, {self.address(slot)}")

    def put_tag(self, slot: int, width: int) -> None:
        self.emit(f"store i64 {width << 32}, {self.address(slot, abi.SLOT_TAG)}")

    def put(self, slot: int, value: Number) -> None:
        self.put_bits(slot, value)
        self.put_tag(slot, value.width)

    def write_back(self, point: int) -> None:
        """Makes the frame fit to be resumed at `point`."""
        for slot in slots_in(self.live.before[point] & self.changed):
            self.put(slot, self.slot(slot))
        self.give_fuel()

    def require_numbers(self, slots: list[int], otherwise: str) -> None:
        terms = "0"
        for slot in slots:
            term = self.value(f"load i32, {self.address(slot, abi.SLOT_TAG)}")
            terms = self.value(f"or i32 {terms}, {term}")
        if slots:
            self.go_on_unless(self.value(f"icmp ne i32 {terms}, 0"), otherwise)

    def point_field(self) -> str:
        return f"ptr {self.value(f'getelementptr i8, ptr %frame, i64 {abi.FRAME_POINT}')}"

    def set_point(self, point: object) -> None:
        self.emit(f"store i32 {point}, {self.point_field()}")

    def field(self, offset: int) -> str:
        function = f"ptr @wasmtrail.function.{self.function}"
        return f"ptr {self.value(f'getelementptr i8, {function}, i64 {offset}')}"

    def return_to_baseline(self) -> None:
        self.emit(f"ret ptr {self.value(f'load ptr, {self.field(abi.FUNCTION_BASELINE)}')}")

    def take_fuel(self) -> None:
        self.emit(f"store i64 {self.value(f'load i64, {_FUEL}')}, ptr %fuel")

    def give_fuel(self) -> None:
        self.emit(f"store i64 {self.value('load i64, ptr %fuel')}, {_FUEL}")
