#include "exploration/merging/merger.hpp"

#include "exploration/exploration.hpp"
#include "exploration/merging/joining.hpp"

namespace wasmtrail {
namespace {

// The most calls, loop iterations and nested merges within one outermost merge.
constexpr u32 kBudget = 4096;
constexpr size_t kMostLevels = 128;  // How deeply merges may nest.
constexpr u64 kFuelPerArm = 2000;    // The fuel that entering an arm costs.

}  // namespace

Value Merger::value_of(Literal literal) const {
  return exploration_.terms.value_of(exploration_.terms.term_of(literal));
}

// Adds `literal` to the trace as if it were a decision, so that ranges are narrower within the arm.
void Merger::suppose(Literal literal) {
  Path step = extend(exploration_.terms, exploration_.trace.path(), literal, {});
  step->implied = true;
  exploration_.trace.push(std::move(step));
}

bool Merger::try_to_begin(Value condition, u8* probes) {
  if (!merges_everywhere && !exploration_.state.scalars.open_regions) return false;
  const auto found = diamonds_.find(exploration_.state.place().key());
  if (found == diamonds_.end() || (found->second.has_dead_end && !is_active())) return false;
  Terms& terms = exploration_.terms;
  condition = terms.apply(Op::NE, 1, exploration_.use(condition), number(condition.width, 0));
  if (!condition.term) return false;
  const Literal literal = terms.literal_of(condition.term);
  if (exploration_.trace.ranges().truth(literal.atom)) return false;
  if (!is_active()) budget_ = kBudget;
  if (levels_.size() == kMostLevels || !spend()) return false;

  levels_.push_back({&found->second, exploration_.state.stack.top, probes, literal,
                     exploration_.snapshots.save(exploration_.trace.path()), is_speculating_});
  enter_arm(true);
  return true;
}

void Merger::enter_arm(bool is_first) {
  Level& level = levels_.back();
  const Literal literal = is_first ? level.literal : !level.literal;
  suppose(literal);
  level.escapes = number(1, 0);
  level.frame->point = is_first ? level.diamond->then : level.diamond->otherwise;
  is_speculating_ = level.was_speculating || !exploration_.evaluator.holds(literal);
  if (!is_speculating_) level.probes[!is_first] = 1;
  exploration_.run.spend_fuel(kFuelPerArm);
}

bool Merger::assume(Literal literal, bool leads_to_trap) {
  if (const auto truth = exploration_.trace.ranges().truth(literal.atom))
    return *truth == literal.positive;
  if (!leads_to_trap) exploration_.run.halt(Stop::TRAPPED);
  Value& escapes = levels_.back().escapes;
  escapes = exploration_.terms.value_of(exploration_.terms.make(
      Op::OR, 1, exploration_.terms.term_of(escapes), exploration_.terms.term_of(literal)));
  is_speculating_ = is_speculating_ || exploration_.evaluator.holds(literal);
  suppose(!literal);
  return false;
}

void Merger::arrive() { end_arm(true); }

std::optional<Stop> Merger::intercept(Stop stop) {
  if (stop == Stop::NEEDS_CODE) return stop;
  if (exploration_.run.error || stop == Stop::INTERRUPTED || stop == Stop::OUT_OF_MEMORY) {
    reset();
    return stop;
  }
  try {
    end_arm(false);
    return {};
  } catch (const Halt&) {
    return exploration_.run.stop;
  } catch (const std::bad_alloc&) {
    reset();
    return Stop::OUT_OF_MEMORY;
  }
}

void Merger::end_arm(bool has_arrived) {
  Terms& terms = exploration_.terms;
  Level& current = levels_.back();
  // What was supposed in the arm must not simplify what is built for both.
  exploration_.trace.move_to(current.start.path);
  Arm arm{{}, has_arrived ? current.escapes : number(1, 1)};
  if (has_arrived) arm.saved.emplace(exploration_.snapshots.save(current.start.path));
  if (!current.first) {
    current.first.emplace(std::move(arm));
    exploration_.snapshots.restore(current.start);
    return enter_arm(false);
  }

  const Level level = std::move(current);
  levels_.pop_back();
  is_speculating_ = level.was_speculating;
  const Arm& first = *level.first;
  const Value condition = value_of(level.literal);
  if (first.saved && arm.saved &&
      join(exploration_.state, condition, first.saved->state, arm.saved->state,
           level.diamond->live_slots)) {
    ++merged;
  } else if (first.saved) {
    exploration_.snapshots.restore(*first.saved);
    arm.escapes = number(1, 1);
  }
  const Value escapes = terms.apply(Op::SELECT, 1, condition, first.escapes, arm.escapes);
  const bool has_state = first.saved || arm.saved;
  if (!is_active()) return conclude(level, has_state, escapes);
  if (!has_state) return end_arm(false);
  if (escapes.term) {
    if (assume(terms.literal_of(escapes.term), true)) end_arm(false);
  } else if (escapes.bits) {
    end_arm(false);
  }
}

// Ends the outermost merge, by deciding whether the input escapes. A snapshot taken here is of the
// branch instruction itself, so resuming it merges again.
void Merger::conclude(const Level& level, bool has_state, Value escapes) {
  if (has_state && !escapes.term && !escapes.bits) return;
  std::optional<SavedRun> joined;
  if (has_state) joined.emplace(exploration_.snapshots.save(level.start.path));
  exploration_.snapshots.restore(level.start);
  exploration_.snapshots.begin_step();
  if (joined && !exploration_.decide(escapes)) {
    joined->path = exploration_.trace.path();
    return exploration_.snapshots.restore(*joined);
  }
  const bool holds = exploration_.decide(value_of(level.literal), {level.probes, level.probes + 1});
  level.probes[!holds] = 1;
  level.frame->point = holds ? level.diamond->then : level.diamond->otherwise;
}

void Merger::abandon() {
  if (is_active()) exploration_.snapshots.restore(levels_.front().start);
  reset();
}

void Merger::reset() {
  levels_.clear();
  is_speculating_ = false;
}

}  // namespace wasmtrail
