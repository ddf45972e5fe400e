"""Renders an inlined callee. It has no frame until it must stop and spills one; see
`runtime/execution/spills.hpp`."""

from __future__ import annotations

from wasmtrail.compiler.optimised.builder import Number
from wasmtrail.compiler.optimised.callees import Plan
from wasmtrail.compiler.optimised.calling import inlined_name, inlined_result
from wasmtrail.compiler.optimised.frame import Frame
from wasmtrail.compiler.routine import Action


class InlinedFrame(Frame):
    def __init__(self, number: int, plan: Plan) -> None:
        callee = self._callee = plan.callees[number]
        super().__init__(
            callee.routine, callee.liveness, number, callee.profile, plan, plan.targets[number]
        )
        self.used |= (1 << callee.routine.parameter_count) - 1
        for point in self.region:
            self.used |= self.live.before[point]
        self.changed = self.used
        self._deoptimisations: set[int] = set()

    def heading(self) -> str:
        widths = self._callee.parameter_widths
        parameters = "".join(f", i{width} %a{slot}" for slot, width in enumerate(widths))
        return (
            f"define internal fastcc {inlined_result(self._callee)} {inlined_name(self.function)}"
            f"(i64 %fuel_given, i32 %room_given{parameters}) nounwind"
        ) + " alwaysinline" * self.plan.must_inline(self.function)

    def render_entry(self) -> None:
        self.start_block("inner")
        self.allocate()
        self.emit("%frame = getelementptr i8, ptr @wasmtrail.spills.0, i64 0")
        self.emit("store i64 %fuel_given, ptr %fuel")
        for slot, width in enumerate(self._callee.parameter_widths):
            self.emit(f"store i{width} %a{slot}, ptr %s{slot}")
        self.emit(f"%room = sub i32 %room_given, {self._callee.stack_cost}")
        self.go_on_unless(self.value("icmp slt i32 %room, 0"), self.exit_to(0))
        # The entry's safepoint tests the fuel. Without calls, those of the loops are enough.
        self.emit(f"br label %{self.target(0 if self.targets else 1)}")

    def deoptimisation(self, point: int) -> str:
        self._deoptimisations.add(point)
        return f"deoptimise{point}"

    def render_exits(self) -> None:
        for point in sorted(self._deoptimisations):
            self.start_block(f"deoptimise{point}")
            self.emit(f"call void @wasmtrail.deoptimise({self.own_function})")
            self.emit(f"br label %{self.exit_to(point)}")
        super().render_exits()

    def leave(self) -> None:
        self.emit(f"call void @wasmtrail.spill({self.own_function})")
        self._return("true", ())

    def call_with_frame(self, function: str, arguments: list[Number]) -> None:
        for slot, argument in enumerate(arguments):
            self.put(slot, argument)
        self.emit(f"call void @wasmtrail.spill({function})")
        self.emit(f"br label %{self.deoptimisation(self.point + 1)}")

    def in_runtime(self, action: Action) -> Number | None:
        self.go_on_unless("true", self.deoptimisation(self.point))
        return Number(action.result.width, "poison") if action.result else None

    def return_(self, results: tuple[Number, ...]) -> None:
        self._return("false", results)

    def _return(self, has_stopped: str, results: tuple[Number, ...]) -> None:
        type, answer = inlined_result(self._callee), "poison"
        parts = Number(1, has_stopped), self.number(64, "load i64, ptr %fuel"), *results
        for at, part in enumerate(parts):
            answer = self.value(f"insertvalue {type} {answer}, {part}, {at}")
        self.emit(f"ret {type} {answer}")
