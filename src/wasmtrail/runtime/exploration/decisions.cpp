// What a run does at a symbolic condition.
#include <algorithm>
#include <utility>

#include "exploration/exploration.hpp"

namespace wasmtrail {
namespace {

// The most literals that the shortcuts look at during a run. A longer slice waits until its branch
// is chosen, or a long loop would take quadratic time.
constexpr size_t kMostLiteralsAtBranch = 256;
// A decision costs fixed fuel, so that runs are repeatable. Only a rare slow query, which would
// delay a stop, is also charged by the second.
constexpr u64 kFuelPerDecision = 2000;
constexpr double kSlowQuerySeconds = 3e-4, kFuelPerSecond = 1e7;

}  // namespace

void Exploration::trap_if(Value condition, Trap kind) {
  const Sides sides = {nullptr, nullptr, 0, 1 + u32(kind), true};
  if (decide(condition, sides, kind == Trap::REJECTED ? Other::IGNORE_IF_TRUE : Other::EXPLORE)) {
    run.trap = kind;
    run.halt(Stop::TRAPPED);
  }
}

bool Exploration::decide(Value condition, Sides sides, Other other) {
  condition = terms.without_bounds(condition);
  if (condition.term && condition.width > 1) {
    condition = terms.apply(Op::NE, 1, condition, number(condition.width, 0));
  }
  if (uninitialised) {
    const bool is_branch = sides.probe_if_false;
    condition = is_branch ? uninitialised->use_in_branch(condition) : uninitialised->use(condition);
  }
  if (!condition.term) return condition.bits;

  const Literal literal = terms.literal_of(condition.term);
  if (const auto truth = trace.known(literal.atom)) return *truth == literal.positive;
  if (merger.is_active()) return merger.assume(literal, sides.leads_to_trap);

  run.spend_fuel(kFuelPerDecision);
  const bool holds = evaluator.holds(literal);
  const Literal taken = holds ? literal : !literal;
  if (!expected_.empty()) {
    follow_expected(taken);
    return holds;
  }
  if (holds) std::swap(sides.probe_if_true, sides.probe_if_false);
  Path decision = extend(terms, trace.path(), taken, state.place());
  decision->counter = counter_of(sides.probe_if_false, sides.tag, taken.positive);
  if (route_) {
    follow_route(std::move(decision), sides);
    return holds;
  }
  if (forks && (holds || other == Other::EXPLORE)) decision->implied = !fork(!taken, sides);
  trace.push(std::move(decision));
  return holds;
}

void Exploration::follow_expected(Literal taken) {
  const Path& decision = *expected_.back();
  if (!(decision->literal == taken)) run.halt(Stop::DIVERGED);
  expected_.pop_back();
  if (expected_.empty()) {
    repeated_instructions += run.instructions_so_far() - instructions_at_start_;
    repeated_symbolic_steps += run.symbolic_steps - symbolic_steps_at_start_;
  }
  trace.push(decision);
}

void Exploration::follow_route(Path taken, Sides sides) {
  const u64 taken_before = snapshots.taken;
  snapshots.consider(true);
  if (snapshots.taken != taken_before) waypoints_.push_back(snapshots.latest());
  if (taken->depth == route_->depth) {
    const u64 wanted = std::exchange(route_, std::nullopt)->digest;
    if (taken->digest != wanted) {
      if (extend(terms, trace.path(), !taken->literal, {})->digest != wanted)
        run.halt(Stop::DIVERGED);
      fork(!taken->literal, sides);
      run.halt(Stop::ARRIVED);
    }
  }
  trace.push(std::move(taken));
}

u32 Exploration::counter_of(const u8* probe, u32 tag, bool side) {
  if (!novelty || state.functions.empty()) return 0;
  const Place here = state.place();
  const u64 site = mix(u64{here.point} << 32, u64{tag} << 1 | side);
  return novelty->counter_of(state.functions[here.function], state.stack.top, probe, site);
}

// Leaves a branch for `goal`, whose probe the caller has put in `sides.probe_if_true`.
bool Exploration::fork(Literal goal, Sides sides) {
  const u32 counter = counter_of(sides.probe_if_true, sides.tag, goal.positive);
  if (novelty) path_hits_.follow(trace, *novelty);
  const u8 hits = path_hits_.with_one_more(counter);
  if (only_novel_branches && novelty->rank(counter, hits) == Rank::KNOWN) return true;

  const double start = seconds_now();
  auto [answer, postponed, changes] = shortcuts.solve(goal, *assignment_, kMostLiteralsAtBranch);
  ++queries;
  const double spent = seconds_now() - start;
  snapshots.solving_seconds += spent;
  if (spent > kSlowQuerySeconds) run.spend_fuel(u64(spent * kFuelPerSecond));
  if (answer == Answer::UNSATISFIABLE) return false;

  Branch branch;
  branch.path = extend(terms, trace.path(), goal, state.place());
  branch.base = assignment_;
  branch.changes = std::move(changes);
  branch.solved = answer == Answer::SATISFIABLE;
  branch.postponed = postponed;
  branch.path->counter = branch.counter = counter;
  branch.hits = hits;
  if (only_novel_branches && branch.solved) novelty->reach(counter, hits);
  branch.enumeration = sides.enumeration;
  snapshots.consider(branch.solved);
  branch.snapshot = snapshots.latest();
  branches.push_back(std::move(branch));
  return true;
}

u32 Exploration::choose_arm(Value index, const u32* table, u32 size, const u8* probes) {
  index = use(index);
  const u32 last = size - 1;
  if (!index.term) return table[std::min<u64>(index.bits, last)];

  std::vector<Value> selects(*std::max_element(table, table + size) + 1, number(1, 0));
  for (u32 first = 0, end; first < last; first = end) {
    for (end = first + 1; end < last && table[end] == table[first];) ++end;
    const Value offset = terms.apply(Op::SUB, 32, index, number(32, first));
    const Value within = terms.apply(Op::LT_U, 1, offset, number(32, end - first));
    selects[table[first]] = terms.apply(Op::OR, 1, selects[table[first]], within);
  }
  // The default arm is what remains when every other has been ruled out.
  for (u32 arm = 0; arm < selects.size(); ++arm) {
    if (arm == table[last]) continue;
    if (decide(selects[arm], {probes + arm, nullptr, 0, arm})) return arm;
  }
  return table[last];
}

void Exploration::halt_if_interrupted() {
  if (!run.interrupts || !run.interrupts()) return;
  snapshots.forbid();
  run.halt(Stop::INTERRUPTED);
}

Value Exploration::new_input(u32 width) {
  state.note_effect();
  const u32 ordinal = state.scalars.input_count++;
  const Value input = terms.value_of(terms.variable(ordinal, width));
  return forks ? input : number(width, evaluator.bits(input));
}

}  // namespace wasmtrail
