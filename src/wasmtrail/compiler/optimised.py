"""The second tier: code for numbers alone, which keeps slots in machine registers.

It is entered at a checkpoint. Where it meets a term or a trap, or runs out of fuel, it writes its
slots back and leaves the frame to the baseline code, at the start of the block it was in.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from wasmtrail.compiler import abi
from wasmtrail.compiler.baseline import Baseline
from wasmtrail.compiler.primitives import (
    BLIND_TO_NAN_BITS,
    CANONICAL_NANS,
    PRIMITIVES,
    RARELY,
    USUALLY,
    Builder,
    Number,
)
from wasmtrail.compiler.region import Liveness, Profile, choose_region, loops_within, slots_in
from wasmtrail.compiler.routine import Action, Kind, Register, Routine
from wasmtrail.runtime import Op

# It saves every register itself, so asking costs the loop around it nothing. It only ever adds
# permits, so LLVM may go on using one that it loaded before.
_ASK = """\
define private preserve_mostcc i1 @ask(ptr %space, i64 %at, i32 %permit)
    cold noinline nounwind willreturn memory(inaccessiblemem: readwrite) {
  %yes = call zeroext i1 @wasmtrail.admit(ptr %space, i64 %at, i32 %permit)
  ret i1 %yes
}"""
# The runtime's `call`, for when the stack is nowhere near a limit.
_CALL = """\
  %own{id} = getelementptr i8, ptr %frame, i64 {abi.FRAME_DEPTH}
  %costs{id} = getelementptr i8, {function}, i64 {abi.FUNCTION_STACK_COST}
  %below{id} = load i32, ptr %own{id}
  %cost{id} = load i32, ptr %costs{id}
  %depth{id} = add i32 %below{id}, %cost{id}
  %limit{id} = load i32, ptr @wasmtrail.limit.depth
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
_FUEL = "ptr @wasmtrail.limit.fuel"


def render_optimised(
    routine: Routine, liveness: Liveness, function: int, profile: Profile
) -> tuple[str, list[int]]:
    """The code, and the points of the checkpoints at which it can be entered."""
    unit = _Unit(routine, liveness, function, profile)
    return unit.render(), unit.entries


class _Unit(Builder):
    def __init__(
        self, routine: Routine, liveness: Liveness, function: int, profile: Profile
    ) -> None:
        super().__init__()
        start, pinned = profile.start, profile.pinned
        self._routine, self._live = routine, liveness
        self._function, self._start, self._profile = function, start, profile
        self._baseline = Baseline(routine)
        self._callee_slots = len(routine.slot_widths) + abi.HEADER_SLOTS
        self._region = dict.fromkeys(choose_region(routine, liveness, start, pinned))
        self.entries = sorted({start, *loops_within(routine, self._region)})
        self._changed = self._used = 0
        for point in self._region:
            self._changed |= liveness.writes[point]
            self._used |= liveness.reads[point] | liveness.writes[point]
        self._seen_as_bits = {
            operand
            for block in routine.blocks
            for action in block.actions
            if action.kind not in BLIND_TO_NAN_BITS
            for operand in action.operands
        }
        self._entered_from_afar = {start} | {
            label.point
            for point in self._region
            for label in routine.blocks[point].actions[-1].targets
        }
        self._exits: set[int] = set()
        self._known: dict[int, Number] = {}  # Since control last merged.
        self._point = start

    def render(self) -> str:
        self._render_entry()
        for point in self._region:
            self._render_block(point)
        self._render_exits()
        head = f"define ptr @{abi.ENTRY}(ptr %frame) nounwind {{"
        code = "\n".join([head, *self.lines, "}", _ASK, CANONICAL_NANS])
        return abi.with_declarations(code)

    def _render_entry(self) -> None:
        self.start_block("entry")
        for slot in slots_in(self._used):
            self.emit(f"%s{slot} = alloca i{self._routine.slot_widths[slot]}")
        self.emit("%fuel = alloca i64")
        self._take_fuel()
        point = self.number(32, f"load i32, {self._point_field()}")
        cases = " ".join(f"i32 {at}, label %in{at}" for at in self.entries if at != self._start)
        self.emit(f"switch {point}, label %in{self._start} [{cases}]")
        for at in self.entries:
            self.start_block(f"in{at}")
            incoming = list(slots_in(self._live.before[at] & self._used))
            self._require_numbers(incoming, "refuse")
            for slot in incoming:
                self.emit(
                    f"store {self._fetch(slot, self._routine.slot_widths[slot])}, ptr %s{slot}"
                )
            self.emit(f"br label %p{at}")
        # Just past the checkpoint, which would otherwise send the frame straight back here.
        self.start_block("refuse")
        refusals = self._field(abi.FUNCTION_REFUSALS)
        so_far = self.value(f"load i64, {refusals}")
        self.emit(f"store i64 {self.value(f'add i64 {so_far}, 1')}, {refusals}")
        spent = self.value(f"icmp slt i64 {self.value(f'load i64, {_FUEL}')}, 0")
        self._set_point(self.choose(spent, point, self.value(f"add {point}, 1")).name)
        self._return_to_baseline()

    def _render_block(self, point: int) -> None:
        if point in self._entered_from_afar:
            self._known = {}
        self._point = point
        self.start_block(f"p{point}")
        *body, last = actions = self._routine.blocks[point].actions
        results = [self._callee_slots + each.detail for each in actions if each.kind is Kind.RESULT]
        self._require_numbers(results, self._exit(point) if results else "")
        leaves = last.kind in _TERMINATORS
        for action in body if leaves else actions:
            self._render_action(action)
        for slot in slots_in(self._live.writes[point] & self._live.after[point]):
            self.emit(f"store {self._known[slot]}, ptr %s{slot}")
        if leaves:
            _TERMINATORS[last.kind](self, last, *map(self._get, last.operands))
        else:
            self.emit(f"br label %{self._target(point + 1)}")

    def _render_action(self, action: Action) -> None:
        operands = [self._get(operand) for operand in action.operands]
        if isinstance(action.kind, Op):
            assert action.result is not None
            self.nan_is_seen = action.result in self._seen_as_bits
            result = PRIMITIVES[action.kind](self, action.result.width, *operands)
        else:
            result = _ACTIONS[action.kind](self, action, *operands)
        if action.result and action.result.slot is not None:
            self._known[action.result.slot] = result

    def _render_exits(self) -> None:
        written = 0
        for point in sorted(self._exits):
            self._known = {}
            self.start_block(f"exit{point}")
            written |= (slots := self._live.before[point] & self._changed)
            for slot in slots_in(slots):
                self._put_bits(slot, self._slot(slot))
            self._set_point(point)
            self.emit("br label %leave")
        self.start_block("leave")
        for slot in slots_in(written):
            self._put_tag(slot, self._routine.slot_widths[slot])
        self._give_fuel()
        self._return_to_baseline()

    def _exit(self, point: int) -> str:
        self._exits.add(point)
        return f"exit{point}"

    def _target(self, point: int) -> str:
        return f"p{point}" if point in self._region else self._exit(point)

    def _go_on_unless(self, condition: str, otherwise: str) -> None:
        label = self.fresh_label("on")
        self.emit(f"br i1 {condition}, label %{otherwise}, label %{label}, {RARELY}")
        self.start_block(label)

    # The frame

    def _slot(self, slot: int) -> Number:
        if slot not in self._known:
            width = self._routine.slot_widths[slot]
            self._known[slot] = self.number(width, f"load i{width}, ptr %s{slot}")
        return self._known[slot]

    def _get(self, register: Register) -> Number:
        assert register.slot is not None
        is_slot = register.bits is None
        return self._slot(register.slot) if is_slot else Number(register.width, str(register.bits))

    def _address(self, slot: int, offset: int = 0) -> str:
        offset += (slot + abi.HEADER_SLOTS) * abi.SLOT_SIZE
        return f"ptr {self.value(f'getelementptr i8, ptr %frame, i64 {offset}')}"

    def _fetch(self, slot: int, width: int) -> Number:
        return self.resize(self.number(64, f"load i64, {self._address(slot)}"), width)

    def _put_bits(self, slot: int, value: Number) -> None:
        self.emit(f"store {self.resize(value, 64)}, {self._address(slot)}")

    def _put_tag(self, slot: int, width: int) -> None:
        self.emit(f"store i64 {width << 32}, {self._address(slot, abi.SLOT_TAG)}")

    def _put(self, slot: int, value: Number) -> None:
        self._put_bits(slot, value)
        self._put_tag(slot, value.width)

    def _write_back(self, point: int) -> None:
        """Makes the frame fit to be resumed at `point`."""
        for slot in slots_in(self._live.before[point] & self._changed):
            self._put(slot, self._slot(slot))
        self._give_fuel()

    def _require_numbers(self, slots: list[int], otherwise: str) -> None:
        terms = "0"
        for slot in slots:
            term = self.value(f"load i32, {self._address(slot, abi.SLOT_TAG)}")
            terms = self.value(f"or i32 {terms}, {term}")
        if slots:
            self._go_on_unless(self.value(f"icmp ne i32 {terms}, 0"), otherwise)

    def _point_field(self) -> str:
        return f"ptr {self.value(f'getelementptr i8, ptr %frame, i64 {abi.FRAME_POINT}')}"

    def _set_point(self, point: object) -> None:
        self.emit(f"store i32 {point}, {self._point_field()}")

    def _field(self, offset: int) -> str:
        function = f"ptr @wasmtrail.function.{self._function}"
        return f"ptr {self.value(f'getelementptr i8, {function}, i64 {offset}')}"

    def _return_to_baseline(self) -> None:
        self.emit(f"ret ptr {self.value(f'load ptr, {self._field(abi.FUNCTION_BASELINE)}')}")

    def _take_fuel(self) -> None:
        self.emit(f"store i64 {self.value(f'load i64, {_FUEL}')}, ptr %fuel")

    def _give_fuel(self) -> None:
        self.emit(f"store i64 {self.value('load i64, ptr %fuel')}, {_FUEL}")

    # Actions

    def _clear_locals(self, action: Action) -> None:
        for slot in range(self._routine.parameter_count, self._routine.local_count):
            self._known[slot] = Number(self._routine.slot_widths[slot], "0")

    def _admitted(self, action: Action, address: Number, width: int, permit: int) -> str:
        """The host address of an access, once the runtime has vouched for it."""
        (space, offset), permit = action.detail, permit * width // 8
        at = self.number(64, f"add {self.resize(address, 64)}, {offset}")
        entry = self.value(f"getelementptr i8, ptr @wasmtrail.permits.{space}, {at}")
        held = self.number(8, f"and i8 {self.value(f'load i8, ptr {entry}')}, {permit}")
        ask, go = self.fresh_label("ask"), self.fresh_label("access")
        self.emit(f"br i1 {self.is_true(held)}, label %{go}, label %{ask}, {USUALLY}")
        self.start_block(ask)
        question = f"ptr @wasmtrail.space.{space}, {at}, i32 {permit}"
        answer = self.value(f"call preserve_mostcc i1 @ask({question})")
        self.emit(f"br i1 {answer}, label %{go}, label %{self._exit(self._point)}")
        self.start_block(go)
        return f"ptr {self.value(f'getelementptr i8, ptr @wasmtrail.bytes.{space}, {at}')}, align 1"

    def _load(self, action: Action, address: Number) -> Number:
        width = _width(action)
        where = self._admitted(action, address, width, abi.READ_PERMIT)
        return self.number(width, f"load i{width}, {where}")

    def _store(self, action: Action, address: Number, value: Number) -> None:
        self.emit(
            f"store {value}, {self._admitted(action, address, value.width, abi.WRITE_PERMIT)}"
        )

    def _bulk(self, action: Action, *operands: Number) -> None:
        self._write_back(self._point)
        self.lines.append(self._baseline.action(action, self._point))
        self._take_fuel()

    def _size(self, action: Action) -> Number:
        return self.number(64, f"load i64, ptr @wasmtrail.size.{action.detail}")

    def _resize(self, action: Action, size: Number) -> None:
        if action.operands[0].bits is None and action.operands[0].slot is not None:
            self._put(action.operands[0].slot, size)
        self.lines.append(self._baseline.action(action, self._point))

    def _trap_if(self, action: Action, condition: Number) -> None:
        self._go_on_unless(self.is_true(condition), self._exit(self._point))

    def _mark(self, probe: int) -> None:
        if not self._profile.probes[probe]:
            probes = f"ptr @wasmtrail.probes.{self._function}"
            self.emit(f"store i8 1, ptr {self.value(f'getelementptr i8, {probes}, i64 {probe}')}")

    def _enter(self, action: Action) -> None:
        probe, instructions = action.detail
        self._mark(probe)
        left = self.value(f"sub i64 {self.value('load i64, ptr %fuel')}, {instructions}")
        self.emit(f"store i64 {left}, ptr %fuel")

    def _checkpoint(self, action: Action) -> None:
        spent = self.value(f"icmp slt i64 {self.value('load i64, ptr %fuel')}, 0")
        self._go_on_unless(spent, self._exit(self._point))
        self.emit(f"br label %{self._target(self._point + 1)}")

    def _callee(self, number: int | None, operands: tuple[Number, ...]) -> str:
        if number is not None:
            return f"ptr @wasmtrail.function.{number}"
        index = self.resize(operands[0], 64)
        return f"ptr {self.value(f'call ptr @wasmtrail.function_at(ptr %frame, {index})')}"

    def _call(self, action: Action, *operands: Number) -> None:
        callee, after = self._callee(action.detail, operands), self._point + 1
        self._write_back(after)
        self._set_point(after)
        self.lines.append(
            _CALL.format(
                id=self._point,
                after=after,
                function=callee,
                frame_size=self._callee_slots * abi.SLOT_SIZE,
                abi=abi,
                rarely=RARELY,
            )
        )
        self._take_fuel()
        self.emit(f"br label %{self._target(after)}")

    def _tail_call(self, action: Action, *operands: Number) -> None:
        number, arguments = action.detail
        callee = self._callee(number, operands)
        self._give_fuel()
        code = self.value(f"call ptr @wasmtrail.tail_call(ptr %frame, {callee}, i64 {arguments})")
        self.emit(f"ret ptr {code}")

    def _arms(self, action: Action, probe: int) -> None:
        for arm, label in enumerate(action.targets):
            self.start_block(f"arm{self._point}.{arm}")
            self._mark(probe + arm)
            self.emit(f"br label %{self._target(label.point)}")

    def _branch(self, action: Action, condition: Number) -> None:
        arm = f"label %arm{self._point}"
        self.emit(f"br i1 {self.is_true(condition)}, {arm}.0, {arm}.1")
        self._arms(action, action.detail)

    def _switch(self, action: Action, index: Number) -> None:
        probe, (*table, default) = action.detail
        arm = f"label %arm{self._point}"
        cases = " ".join(f"i32 {at}, {arm}.{to}" for at, to in enumerate(table) if to != default)
        self.emit(f"switch {index}, {arm}.{default} [{cases}]")
        self._arms(action, probe)

    def _return(self, action: Action, *results: Number) -> None:
        for slot, result in enumerate(results):
            self._put(slot, result)
        self._give_fuel()
        self.emit("ret ptr null")


def _width(action: Action) -> int:
    assert action.result is not None
    return action.result.width


_ACTIONS: dict[Kind, Callable[..., Any]] = {
    Kind.MOVE: lambda unit, action, value: value,
    Kind.PICK: lambda unit, action, value: value,
    Kind.LABEL: lambda unit, action: None,
    Kind.ARGUMENT: lambda unit, action, value: unit._put(unit._callee_slots + action.detail, value),
    Kind.RESULT: lambda unit, action: unit._fetch(
        unit._callee_slots + action.detail, _width(action)
    ),
    Kind.CLEAR_LOCALS: _Unit._clear_locals,
    Kind.LOAD: _Unit._load,
    Kind.STORE: _Unit._store,
    Kind.FILL: _Unit._bulk,
    Kind.COPY: _Unit._bulk,
    Kind.SIZE: _Unit._size,
    Kind.RESIZE: _Unit._resize,
    Kind.TRAP_IF: _Unit._trap_if,
    Kind.ENTER: _Unit._enter,
}

_TERMINATORS: dict[Kind | Op, Callable[..., None]] = {
    Kind.CHECKPOINT: _Unit._checkpoint,
    Kind.CALL: _Unit._call,
    Kind.TAIL_CALL: _Unit._tail_call,
    Kind.JUMP: lambda unit, action: unit.emit(f"br label %{unit._target(action.targets[0].point)}"),
    Kind.BRANCH: _Unit._branch,
    Kind.SWITCH: _Unit._switch,
    Kind.RETURN: _Unit._return,
    Kind.UNREACHABLE: lambda unit, action: unit.emit("unreachable"),
}
