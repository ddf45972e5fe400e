"""Renders the blocks of a region as one LLVM function, and each inlined callee as another."""

from __future__ import annotations

from wasmtrail.compiler import abi
from wasmtrail.compiler.liveness import Liveness, slots_in
from wasmtrail.compiler.optimised.actions import ACTIONS, ASK, TERMINATORS
from wasmtrail.compiler.optimised.builder import CANONICAL_NANS
from wasmtrail.compiler.optimised.callees import Plan
from wasmtrail.compiler.optimised.frame import Frame
from wasmtrail.compiler.optimised.inlined import InlinedFrame
from wasmtrail.compiler.optimised.outer import OuterFrame
from wasmtrail.compiler.optimised.primitives import BLIND_TO_NAN_BITS, PRIMITIVES
from wasmtrail.compiler.optimised.region import Profile
from wasmtrail.compiler.routine import Action, Register, Routine
from wasmtrail.runtime import Op


def render_optimised(
    routine: Routine, liveness: Liveness, function: int, profile: Profile, plan: Plan
) -> tuple[str, list[int]]:
    """The code, and the points of the safepoints at which it can be entered."""
    outer = OuterFrame(routine, liveness, function, profile, plan, plan.outer_targets)
    functions = map(_define, (outer, *(InlinedFrame(number, plan) for number in plan.callees)))
    return abi.with_declarations("\n".join([*functions, ASK, CANONICAL_NANS])), outer.entries


def _define(f: Frame) -> str:
    routine = f.routine
    seen_as_bits = {
        operand
        for block in routine.blocks
        for action in block.actions
        if action.kind not in BLIND_TO_NAN_BITS
        for operand in action.operands
    }
    labels = (label for point in f.region for label in routine.blocks[point].actions[-1].targets)
    merges = {0, f.profile.start, *(label.point for label in labels)}

    f.render_entry()
    for point in f.region:
        if point in merges:
            f.known = {}
        _render_block(f, point, seen_as_bits)
    f.render_exits()
    return "\n".join([f"{f.heading()} {{", *f.lines, "}"])


def _render_block(f: Frame, point: int, seen_as_bits: set[Register]) -> None:
    f.point = point
    f.start_block(f"p{point}")
    *body, last = actions = f.routine.blocks[point].actions
    leaves = last.kind in TERMINATORS
    for action in body if leaves else actions:
        f.nan_is_seen = action.result in seen_as_bits
        _render_action(f, action)
    for slot in slots_in(f.live.writes[point] & f.live.after[point]):
        f.emit(f"store {f.known[slot]}, ptr %s{slot}")
    if leaves:
        TERMINATORS[last.kind](f, last, *map(f.get, last.operands))
    else:
        f.emit(f"br label %{f.target(point + 1)}")


def _render_action(f: Frame, action: Action) -> None:
    operands = [f.get(operand) for operand in action.operands]
    if isinstance(action.kind, Op):
        assert action.result is not None
        result = PRIMITIVES[action.kind](f, action.result.width, *operands)
    else:
        result = ACTIONS[action.kind](f, action, *operands)
    if action.result and action.result.slot is not None:
        f.known[action.result.slot] = result
