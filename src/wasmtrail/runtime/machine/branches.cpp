// Leaving a branch for later, and taking it up again.
#include "machine/machine.hpp"

namespace wasmtrail {

void Machine::set_origin() {
  stack.restore(nullptr);
  origin_.emplace(save_state(nullptr));
  snapshots.bytes_at_origin = snapshots.ledger->bytes;
}

State Machine::save_state(const Path& path) {
  std::vector<u64> sizes;
  sizes.reserve(spaces.size());
  for (Space& space : spaces) {
    sizes.push_back(space.size());
    space.revoke_permits();
  }
  const Charge charge(*snapshots.ledger, sizeof(Snapshot) + sizes.size() * sizeof(u64));
  return {path,
          stack.top ? stack.save() : nullptr,
          journal.save(),
          std::move(sizes),
          host,
          input_count,
          merger.open_regions,
          charge};
}

void Machine::restore_state(const State& state) {
  for (size_t index = 0; index < state.sizes.size(); ++index) {
    spaces[index].resize(state.sizes[index]);
    spaces[index].revoke_permits();
  }
  journal.restore(state.memory);
  stack.restore(state.continuation);
  trace.move_to(state.path);
  host = state.host;
  input_count = state.input_count;
  merger.open_regions = state.open_regions;
}

void Machine::consider_snapshot(bool known_feasible) {
  if (snapshots.mode == SnapshotMode::NEVER || !stack.top) return;
  if (!snapshots_allowed_ || !step_is_restorable_ || step_is_saved_) return;
  // A page is copied out, and back when the branch is resumed, with a node of the tree above it.
  const size_t bytes =
      sizeof(Snapshot) + stack.unsaved_bytes() + journal.dirty_pages() * 3 * kPageSize;
  if (stack.unsaved_bytes() > snapshots.budget || !journal.can_save_within(snapshots.budget))
    return;
  const double before = execution_clock();
  if (!snapshots.is_worth_taking(before - clock_at_snapshot_, bytes, known_feasible)) return;
  State state = save_state(trace.at(step_depth_));
  clock_at_snapshot_ = execution_clock();
  snapshots.add(std::move(state), bytes, clock_at_snapshot_ - before);
  step_is_saved_ = true;
}

std::shared_ptr<Snapshot> Machine::nearest_waypoint(const Route& route) {
  std::vector<std::shared_ptr<Snapshot>> shared;
  u32 checked = 0;
  for (auto& waypoint : waypoints_) {
    if (!waypoint->state) continue;
    const Path& path = waypoint->state->path;
    const Decision* step = path.get();
    while (step && step->depth > checked && evaluator.holds(step->literal))
      step = step->parent.get();
    if (depth_of(path) >= route.depth || (step && step->depth > checked)) break;
    checked = depth_of(path);
    shared.push_back(std::move(waypoint));
  }
  waypoints_ = std::move(shared);
  return waypoints_.empty() ? nullptr : waypoints_.back();
}

bool Machine::start(Branch& branch) {
  merger.reset();
  model_ = std::make_shared<const Model>(branch.input());
  evaluator.use(*model_);
  std::shared_ptr<Snapshot> snapshot = branch.route
                                           ? nearest_waypoint(*branch.route)
                                           : Snapshots::nearest_kept(std::move(branch.snapshot));
  const bool resumes = snapshot != nullptr;
  restore_state(resumes ? *snapshot->state : origin_.value());
  snapshots.start_from(std::move(snapshot));

  destination_ = branch.path;
  expected_.clear();
  for (const Path* next = &destination_; depth_of(*next) > trace.depth(); next = &(*next)->parent) {
    expected_.push_back(next);
  }
  if (resumes && !expected_.empty()) destination_->resumed = true;
  route_ = branch.route;
  branches.clear();
  snapshots_allowed_ = !scouts;
  finished_ = false;
  instructions_at_start_ = instructions;
  symbolic_steps_at_start_ = symbolic_steps;
  clock_at_snapshot_ = execution_clock();
  return resumes;
}

Branch Machine::suspend() {
  merger.abandon();
  Branch branch;
  branch.route = route_;
  if (!route_) branch.path = expected_.empty() ? trace.path() : destination_;
  branch.base = model_;
  branch.solved = true;
  if (!route_) {
    begin_step();
    consider_snapshot(true);
    branch.snapshot = snapshots.latest();
  }
  return branch;
}

Answer Machine::try_shortcuts(Branch& branch) {
  trace.move_to(branch.path->parent);
  Shortcuts::Result result = shortcuts.solve(branch.path->literal, *branch.base, kNoLimit);
  branch.postponed = false;
  if (result.answer == Answer::SATISFIABLE) {
    branch.changes = std::move(result.changes);
    branch.solved = true;
  }
  return result.answer;
}

std::vector<TermId> Machine::constraints(const Branch& branch) {
  trace.move_to(branch.path->parent);
  return shortcuts.constraints(branch.path->literal);
}

bool Machine::adopt(Branch& branch, Model model) {
  trace.move_to(branch.path->parent);
  if (!shortcuts.accepts(branch.path->literal, model)) return false;
  branch.solve(model);
  return true;
}

}  // namespace wasmtrail
