#include "fuzzing/host_calls.hpp"

#include "access/access.hpp"
#include "execution/entry_points.hpp"
#include "execution/natives.hpp"
#include "execution/steps.hpp"
#include "fuzzing/fuzzer.hpp"

namespace wasmtrail {
namespace {

constexpr size_t kMostSteps = 1 << 18;  // The most steps recorded, for all host functions.

u64 key_of(u32 step, u64 value) { return mix(mix(step, 1), value); }

}  // namespace

void HostCalls::take_over(u32 id, u32 parameters, bool is_recorded) {
  Function& function = executor_.state.functions.at(id);
  if (function.id >= roots_.size()) roots_.resize(function.id + 1);
  roots_[function.id] = {0, parameters, is_recorded};
  function.entry = function.baseline = serve;
}

void* HostCalls::serve(Frame* frame) {
  HostCalls& calls = executor_of(frame).fuzzer->host_calls;
  const Step* last = step(frame, 0, [&](Exploration&) { return calls.follow(*frame); });
  if (!last) return yield_to_host(frame);
  if (last->what == Do::RETURN) return nullptr;
  if (last->what == Do::REDIRECT) return reinterpret_cast<void*>(frame->function->entry);
  stop_at(frame, 0, last->what == Do::TRAP_IF ? Stop::TRAPPED : Stop::RETURNED);
}

void HostCalls::begin_unrecorded() {
  variables_.clear();
  evaluator_.use(variables_);
  asked_ = latest_ = 0;
  is_recording_ = false;
}

const Step* HostCalls::follow(Frame& frame) {
  if (before_call) before_call();
  const Root root = roots_[function_ = frame.function->id];
  begin_unrecorded();
  for (; asked_ < root.parameters; ++asked_) {
    variables_.push_back(number_for_host(frame.slots()[asked_]));
  }
  is_recording_ = root.is_recorded;
  for (u32 next = root.first; next; next = successor(next, variables_.back())) {
    const Step& step = steps_[latest_ = next];
    variables_.push_back(execute(step, next));
    if (step.what == Do::TRAP_IF && variables_.back()) return &step;
    if (step.what == Do::REDIRECT)
      Executor::redirect(&frame, executor_.state.functions[step.detail]);
    if (step.what >= Do::RETURN) return &step;
  }
  return nullptr;
}

// Steps work on plain numbers, so they cannot tell whether the host function decides on
// uninitialised bits. The run is therefore repeated later outside the fuzzer.
u64 HostCalls::number_for_host(Value value) {
  if (!value.term) return value.bits;
  value = exploration_.terms.without_bounds(value);
  if (exploration_.uninitialised &&
      exploration_.evaluator.bits(exploration_.uninitialised->undefined_bits(value)))
    executor_.fuzzer->note_doubt();
  return exploration_.evaluator.bits(value);
}

u32 HostCalls::successor(u32 step, u64 result) const {
  if (steps_[step].what != Do::SWITCH) return steps_[step].next;
  const auto found = after_switches_.find(key_of(step, result));
  return found == after_switches_.end() ? 0 : found->second;
}

void HostCalls::link(u32 added) {
  if (!latest_) {
    roots_[function_].first = added;
  } else if (steps_[latest_].what == Do::SWITCH) {
    after_switches_[key_of(latest_, variables_.back())] = added;
  } else {
    steps_[latest_].next = added;
  }
  latest_ = added;
}

u64 HostCalls::perform(Step step) {
  if (asked_ < variables_.size()) return variables_[asked_++];
  if (step.what == Do::NATIVE) step.native = natives().at(step.data);
  is_recording_ &= steps_.size() < kMostSteps;
  if (is_recording_) {
    link(u32(steps_.size()));
    steps_.push_back(step);
  }
  variables_.push_back(execute(step, is_recording_ ? latest_ : 0));
  if (step.what == Do::TRAP_IF && variables_.back()) executor_.run.halt(Stop::TRAPPED);
  return variables_[asked_++];
}

u64 HostCalls::value_of(Value value) {
  if (!value.term) return value.bits;
  const Node& node = exploration_.terms[value.term];
  return node.op == Op::VARIABLE ? input_bits(variables_, node) : evaluator_.bits(value.term);
}

u64 HostCalls::execute(const Step& step, u32 index) {
  const auto bits = [&](size_t at) { return value_of(step.operands[at]); };
  const auto value = [&](size_t at) { return number(step.operands[at].width, bits(at)); };
  const auto space = [&]() -> Space& { return executor_.state.spaces[step.detail]; };
  ++steps_done;
  switch (step.what) {
    case Do::SWITCH:
      return bits(0);
    case Do::TRAP_IF:
      executor_.run.trap = Trap(step.detail);
      return bits(0);
    case Do::LOAD:
      return number_for_host(load(exploration_, space(), value(0), 0, u32(bits(1))));
    case Do::STORE:
      store(exploration_, space(), value(0), 0, value(1));
      return 0;
    case Do::WRITE:
      check_range(exploration_, space(), value(0), number(32, step.data.size()), Use::WRITE);
      space().write(bits(0), reinterpret_cast<const u8*>(step.data.data()), step.data.size());
      return 0;
    case Do::FILL:
      fill(exploration_, space(), value(0), value(1), value(2));
      return 0;
    case Do::COPY:
      copy(exploration_, space(), value(0), space(), value(1), value(2));
      return 0;
    case Do::CHECK:
      check_range(exploration_, space(), value(0), value(1), Use::READ);
      return 0;
    case Do::SIZE:
      return space().size();
    case Do::RESIZE:
      space().resize(std::min(bits(0), space().capacity));
      return 0;
    case Do::KEEP:
      space().write(index * sizeof(u64), number(64, bits(0)));
      return index * sizeof(u64);
    case Do::CALLS: {
      u64 digest = 0;
      for (const Place call : executor_.state.calls()) digest = mix(digest, call.key());
      return digest;
    }
    case Do::NATIVE:
      values_.assign(step.operands.size() + 1, {});
      for (size_t at = 0; at < step.operands.size(); ++at) values_[at] = value(at);
      step.native(exploration_, space(), values_.data());
      return 0;
    case Do::ANSWER:
      return values_[bits(0)].bits;
    case Do::RETURN:
    case Do::REDIRECT:
      for (size_t at = 0; at < step.operands.size(); ++at)
        executor_.state.stack.top->slots()[at] = value(at);
      return 0;
    case Do::FAIL:
      failure = {step.detail, bits(0) != 0};
      [[fallthrough]];
    case Do::EXIT:
      ending = step.what;
      return 0;
    default:
      return use_input(step);
  }
}

u64 HostCalls::use_input(const Step& step) {
  const auto bits = [&](size_t at) { return value_of(step.operands[at]); };
  const std::vector<std::string>& strings = feed_.sample.strings;
  if (before_call) before_call = nullptr;
  switch (step.what) {
    case Do::NEW_NUMBER:
      return feed_.add_number({u8(bits(0)), bits(1) != 0});
    case Do::NEW_STRING:
      return feed_.add_string(u32(bits(0)));
    case Do::NUMBER:
      return feed_.sample.numbers[bits(0)];
    case Do::BYTE:
      return bits(1) < strings[bits(0)].size() ? u8(strings[bits(0)][bits(1)]) : 0;
    case Do::LENGTH:
      return feed_.measure(u32(bits(0)));
    default: {
      Space& space = executor_.state.spaces[step.detail];
      const std::string& string = strings[bits(1)];
      const u64 address = bits(0), offset = std::min<u64>(bits(2), string.size()), length = bits(3);
      const u64 given = std::min(length, string.size() - offset);
      check_range(exploration_, space, number(32, address), number(32, length), Use::WRITE);
      space.write(address, reinterpret_cast<const u8*>(string.data()) + offset, given);
      space.fill(address + given, number(8, 0), length - given);
      return 0;
    }
  }
}

}  // namespace wasmtrail
