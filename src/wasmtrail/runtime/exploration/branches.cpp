// Starts a run at a branch, and turns an unfinished run back into a branch.
#include "exploration/exploration.hpp"

namespace wasmtrail {

// The deepest waypoint before the route's end that the current input reaches. Drops those after it.
std::shared_ptr<Snapshot> Exploration::nearest_waypoint(const Route& route) {
  std::vector<std::shared_ptr<Snapshot>> shared;
  u32 checked = 0;
  for (auto& waypoint : waypoints_) {
    if (!waypoint->saved) continue;
    const Path& path = waypoint->saved->path;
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

bool Exploration::start(Branch& branch) {
  merger.reset();
  assignment_ = std::make_shared<const Assignment>(branch.input());
  evaluator.use(*assignment_);
  std::shared_ptr<Snapshot> snapshot = branch.route
                                           ? nearest_waypoint(*branch.route)
                                           : Snapshots::nearest_kept(std::move(branch.snapshot));
  const bool resumes = snapshot != nullptr;
  snapshots.resume(std::move(snapshot));
  if (only_novel_branches) snapshots.forbid();

  destination_ = branch.path;
  expected_.clear();
  for (const Path* next = &destination_; depth_of(*next) > trace.depth(); next = &(*next)->parent) {
    expected_.push_back(next);
  }
  if (resumes && !expected_.empty()) destination_->resumed = true;
  route_ = branch.route;
  branches.clear();
  instructions_at_start_ = run.instructions;
  symbolic_steps_at_start_ = run.symbolic_steps;
  return resumes;
}

Branch Exploration::suspend() {
  merger.abandon();
  Branch branch;
  branch.route = route_;
  if (!route_) branch.path = expected_.empty() ? trace.path() : destination_;
  branch.base = assignment_;
  branch.solved = true;
  if (!route_) {
    snapshots.begin_step();
    snapshots.consider(true);
    branch.snapshot = snapshots.latest();
  }
  return branch;
}

}  // namespace wasmtrail
