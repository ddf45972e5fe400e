"""Renders a unit's own function, which has a real frame and is entered at its safepoints."""

from __future__ import annotations

from wasmtrail.compiler import abi
from wasmtrail.compiler.calls import callee_slots
from wasmtrail.compiler.liveness import slots_in
from wasmtrail.compiler.optimised.builder import RARELY, Number
from wasmtrail.compiler.optimised.frame import Frame
from wasmtrail.compiler.optimised.region import loops_within
from wasmtrail.compiler.routine import Action

_FUEL = "ptr @wasmtrail.fuel.0"
# A call with a frame, written out. The runtime's `call` serves when the stack is near a limit.
_CALL = """\
  %own{id} = getelementptr i8, ptr %frame, i64 {abi.FRAME_DEPTH}
  %costs{id} = getelementptr i8, {function}, i64 {abi.FUNCTION_STACK_COST}
  %below{id} = load i32, ptr %own{id}
  %cost{id} = load i32, ptr %costs{id}
  %depth{id} = add i32 %below{id}, %cost{id}
  %limit{id} = load i32, ptr @wasmtrail.depth_limit.0
  %is_deep{id} = icmp ugt i32 %depth{id}, %limit{id}
  br i1 %is_deep{id}, label %deep{id}, label %push{id}, {rarely}
deep{id}:
  call void @wasmtrail.call(ptr %frame, i32 {after}, {function})
  br label %back{id}
push{id}:
  %callee{id} = getelementptr i8, ptr %frame, i64 {frame_size}
  %header{id}.0 = insertvalue {abi.FRAME_HEADER} zeroinitializer, {function}, 0
  %header{id}.1 = insertvalue {abi.FRAME_HEADER} %header{id}.0, i32 %depth{id}, 2
  %header{id} = insertvalue {abi.FRAME_HEADER} %header{id}.1, ptr %frame, 3
  store {abi.FRAME_HEADER} %header{id}, ptr %callee{id}
  %entry{id} = load ptr, {function}
  br label %run{id}
run{id}:
  %code{id} = phi ptr [%entry{id}, %push{id}], [%next{id}, %run{id}]
  %next{id} = call ptr %code{id}(ptr %callee{id}) nounwind
  %goes_on{id} = icmp ne ptr %next{id}, null
  br i1 %goes_on{id}, label %run{id}, label %back{id}, {rarely}
back{id}:"""


class OuterFrame(Frame):
    @property
    def entries(self) -> list[int]:
        loops = loops_within(self.routine, self.region)
        return sorted({self.profile.start, *loops, *({0} & self.region.keys())})

    def heading(self) -> str:
        return f"define ptr @{abi.ENTRY}(ptr %frame) nounwind"

    def render_entry(self) -> None:
        self.start_block("entry")
        self.allocate()
        self._take_fuel()
        depth = self.value(f"getelementptr i8, ptr %frame, i64 {abi.FRAME_DEPTH}")
        limit = self.value("load i32, ptr @wasmtrail.depth_limit.0")
        self.emit(f"%room = sub i32 {limit}, {self.value(f'load i32, ptr {depth}')}")
        point, start = self.number(32, f"load i32, {self.point_field()}"), self.profile.start
        cases = " ".join(f"i32 {at}, label %in{at}" for at in self.entries if at != start)
        self.emit(f"switch {point}, label %in{start} [{cases}]")
        for at in self.entries:
            self.start_block(f"in{at}")
            incoming = list(slots_in(self.live.before[at] & self.used))
            self._require_numbers(incoming, "refuse")
            for slot in incoming:
                value = self._fetch(slot, self.routine.slot_widths[slot])
                self.emit(f"store {value}, ptr %s{slot}")
            self.emit(f"br label %p{at}")
        # A bailout. It resumes past the safepoint, which would send the frame straight back here.
        self.start_block("refuse")
        bailouts = self._field(abi.FUNCTION_BAILOUTS)
        so_far = self.value(f"load i64, {bailouts}")
        self.emit(f"store i64 {self.value(f'add i64 {so_far}, 1')}, {bailouts}")
        spent = self.value(f"icmp slt i64 {self.value(f'load i64, {_FUEL}')}, 0")
        self.set_point(self.choose(spent, point, self.value(f"add {point}, 1")).name)
        self._return_to_baseline()

    def leave(self) -> None:
        self._give_fuel()
        if self.plan.callees:
            self.emit("call void @wasmtrail.rebuild_frames(ptr %frame)")
        self._return_to_baseline()

    def call_with_frame(self, function: str, arguments: list[Number]) -> None:
        after, first = self.point + 1, callee_slots(self.routine)
        self._pass(arguments)
        self._write_back(after)
        self.set_point(after)
        names = {"id": self.point, "after": after, "function": function, "rarely": RARELY}
        self.lines.append(_CALL.format(**names, frame_size=first * abi.SLOT_SIZE, abi=abi))
        self._take_fuel()
        if results := self.routine.results_at(after):
            self._require_numbers([first + at for at, _ in results], self.exit_to(after))
        for at, width in results if after in self.region else ():
            self.set_result(at, self._fetch(first + at, width))
        self.emit(f"br label %{self.target(after)}")

    def in_runtime(self, action: Action) -> Number | None:
        self._write_back(self.point)
        self.call_runtime(action)
        self._take_fuel()
        result = action.result
        return self._fetch(result.slot or 0, result.width) if result else None

    def tail_call(self, action: Action, operands: tuple[Number, ...]) -> None:
        number, count = action.detail
        callee = self.function_named(number, operands)
        self._pass(self.take_arguments())
        self._give_fuel()
        code = self.value(f"call ptr @wasmtrail.tail_call(ptr %frame, {callee}, i64 {count})")
        self.emit(f"ret ptr {code}")

    def return_(self, results: tuple[Number, ...]) -> None:
        for slot, result in enumerate(results):
            self.put(slot, result)
        self._give_fuel()
        self.emit("ret ptr null")

    def _pass(self, arguments: list[Number]) -> None:
        for slot, argument in enumerate(arguments, callee_slots(self.routine)):
            self.put(slot, argument)

    def _fetch(self, slot: int, width: int) -> Number:
        return self.resize(self.number(64, f"load i64, {self.address(slot)}"), width)

    def _write_back(self, point: int) -> None:
        """Makes the frame fit to be resumed at `point`."""
        for slot in slots_in(self.live.before[point] & self.changed):
            self.put(slot, self.slot(slot))
        self._give_fuel()

    def _require_numbers(self, slots: list[int], otherwise: str) -> None:
        terms = "0"
        for slot in slots:
            term = self.value(f"load i32, {self.address(slot, abi.SLOT_TAG)}")
            terms = self.value(f"or i32 {terms}, {term}")
        if slots:
            self.go_on_unless(self.value(f"icmp ne i32 {terms}, 0"), otherwise)

    def _field(self, offset: int) -> str:
        return f"ptr {self.value(f'getelementptr i8, {self.own_function}, i64 {offset}')}"

    def _return_to_baseline(self) -> None:
        self.emit(f"ret ptr {self.value(f'load ptr, {self._field(abi.FUNCTION_BASELINE)}')}")

    def _take_fuel(self) -> None:
        self.emit(f"store i64 {self.value(f'load i64, {_FUEL}')}, ptr %fuel")

    def _give_fuel(self) -> None:
        self.emit(f"store i64 {self.value('load i64, ptr %fuel')}, {_FUEL}")
