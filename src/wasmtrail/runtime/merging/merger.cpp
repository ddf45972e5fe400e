#include "merging/merger.hpp"

#include "machine/machine.hpp"
#include "merging/joining.hpp"

namespace wasmtrail {
namespace {

// Of calls, rounds of loops and inner branches, for one outermost branch.
constexpr u32 kBudget = 4096;
constexpr size_t kMostLevels = 128;
constexpr u64 kFuelPerArm = 2000;

}  // namespace

Value Merger::value_of(Literal literal) const {
  return machine_.terms.value_of(machine_.terms.term_of(literal));
}

// The trace takes it as it would a decision, so that ranges are narrower within the arm.
void Merger::suppose(Literal literal) {
  Path step = extend(machine_.terms, machine_.trace.path(), literal, {});
  step->implied = true;
  machine_.trace.push(std::move(step));
}

bool Merger::try_to_begin(Value condition, u8* probes) {
  if (!merges_everywhere && !open_regions) return false;
  const auto found = diamonds_.find(key_of(machine_.place()));
  if (found == diamonds_.end() || (found->second.has_dead_end && !is_active())) return false;
  Terms& terms = machine_.terms;
  condition = terms.apply(Op::NE, 1, machine_.use(condition), number(condition.width, 0));
  if (!condition.term) return false;
  const Literal literal = terms.literal_of(condition.term);
  if (machine_.trace.ranges().truth(literal.atom)) return false;
  if (!is_active()) budget_ = kBudget;
  if (levels_.size() == kMostLevels || !spend()) return false;

  levels_.push_back({&found->second, machine_.stack.top, probes, literal,
                     machine_.save_state(machine_.trace.path()), is_imagining_});
  enter_arm(true);
  return true;
}

void Merger::enter_arm(bool is_first) {
  Level& level = levels_.back();
  const Literal literal = is_first ? level.literal : !level.literal;
  suppose(literal);
  level.escapes = number(1, 0);
  level.frame->point = is_first ? level.diamond->then : level.diamond->otherwise;
  is_imagining_ = level.was_imagining || !machine_.evaluator.holds(literal);
  if (!is_imagining_) level.probes[!is_first] = 1;
  machine_.spend_fuel(kFuelPerArm);
}

bool Merger::assume(Literal literal, bool leads_to_trap) {
  if (const auto truth = machine_.trace.ranges().truth(literal.atom))
    return *truth == literal.positive;
  if (!leads_to_trap) machine_.halt(Stop::TRAPPED);
  Value& escapes = levels_.back().escapes;
  escapes = machine_.terms.value_of(machine_.terms.make(Op::OR, 1, machine_.terms.term_of(escapes),
                                                        machine_.terms.term_of(literal)));
  is_imagining_ = is_imagining_ || machine_.evaluator.holds(literal);
  suppose(!literal);
  return false;
}

void Merger::arrive() { end_arm(true); }

std::optional<Stop> Merger::intercept(Stop stop) {
  if (stop == Stop::NEEDS_CODE) return stop;
  if (machine_.error || stop == Stop::INTERRUPTED || stop == Stop::OUT_OF_MEMORY) {
    reset();
    return stop;
  }
  try {
    end_arm(false);
    return {};
  } catch (const Halt&) {
    return machine_.stop;
  } catch (const std::bad_alloc&) {
    reset();
    return Stop::OUT_OF_MEMORY;
  }
}

void Merger::end_arm(bool has_arrived) {
  Terms& terms = machine_.terms;
  Level& current = levels_.back();
  // What was supposed in the arm must not simplify what is built for both.
  machine_.trace.move_to(current.start.path);
  Arm arm{{}, has_arrived ? current.escapes : number(1, 1)};
  if (has_arrived) arm.state.emplace(machine_.save_state(current.start.path));
  if (!current.first) {
    current.first.emplace(std::move(arm));
    machine_.restore_state(current.start);
    return enter_arm(false);
  }

  const Level level = std::move(current);
  levels_.pop_back();
  is_imagining_ = level.was_imagining;
  const Arm& first = *level.first;
  const Value condition = value_of(level.literal);
  if (first.state && arm.state &&
      join(machine_, condition, *first.state, *arm.state, level.diamond->live_slots)) {
    ++merged;
  } else if (first.state) {
    machine_.restore_state(*first.state);
    arm.escapes = number(1, 1);
  }
  const Value escapes = terms.apply(Op::SELECT, 1, condition, first.escapes, arm.escapes);
  const bool has_state = first.state || arm.state;
  if (!is_active()) return conclude(level, has_state, escapes);
  if (!has_state) return end_arm(false);
  if (escapes.term) {
    if (assume(terms.literal_of(escapes.term), true)) end_arm(false);
  } else if (escapes.bits) {
    end_arm(false);
  }
}

// Any snapshot that a decision takes here is of the branch itself, so resuming it merges again.
void Merger::conclude(const Level& level, bool has_state, Value escapes) {
  if (has_state && !escapes.term && !escapes.bits) return;
  std::optional<State> joined;
  if (has_state) joined.emplace(machine_.save_state(level.start.path));
  machine_.restore_state(level.start);
  machine_.begin_step();
  if (joined && !machine_.decide(escapes)) {
    joined->path = machine_.trace.path();
    return machine_.restore_state(*joined);
  }
  const bool holds = machine_.decide(value_of(level.literal), {level.probes, level.probes + 1});
  level.probes[!holds] = 1;
  level.frame->point = holds ? level.diamond->then : level.diamond->otherwise;
}

void Merger::abandon() {
  if (is_active()) machine_.restore_state(levels_.front().start);
  reset();
}

void Merger::reset() {
  levels_.clear();
  is_imagining_ = false;
}

}  // namespace wasmtrail
