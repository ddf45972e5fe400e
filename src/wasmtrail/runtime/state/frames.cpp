#include "state/frames.hpp"

#include <algorithm>

namespace wasmtrail {
namespace {

constexpr size_t kSlots = size_t{1} << 27;  // The call stack's capacity, in slots.
// Slots beyond that, for the frames that may be pushed between two checks of `has_room`.
constexpr size_t kSpareSlots = size_t{1} << 29;

size_t bytes_of(const Frame& frame) {
  return sizeof(FrameImage) + frame.function->slot_count * sizeof(Value);
}

}  // namespace

FrameImage::FrameImage(Ledger& ledger, Frame& frame, Continuation caller)
    : charge(ledger, bytes_of(frame)),
      home(&frame),
      header(frame),
      slots(frame.slots(), frame.slots() + frame.function->slot_count),
      caller(std::move(caller)) {}

// A long chain must not be freed by recursion.
FrameImage::~FrameImage() {
  while (caller && caller.use_count() == 1) caller = Continuation(caller->caller);
}

CallStack::CallStack(Ledger& ledger) : ledger_(ledger), storage_(kSlots + kSpareSlots) {}

bool CallStack::has_room(const Frame* frame) const {
  return reinterpret_cast<const Value*>(frame) < storage_.get() + kSlots;
}

Continuation CallStack::save() {
  std::vector<Frame*> unsaved{top};
  while (unsaved.back()->caller && !unsaved.back()->caller_image) {
    unsaved.push_back(unsaved.back()->caller);
  }
  const FrameImage* saved = unsaved.back()->caller_image;
  Continuation chain = saved ? saved->shared_from_this() : nullptr;
  for (auto frame = unsaved.rbegin(); frame != unsaved.rend(); ++frame) {
    (*frame)->caller_image = chain.get();
    chain = std::make_shared<FrameImage>(ledger_, **frame, std::move(chain));
  }
  return latest_ = chain;
}

size_t CallStack::unsaved_bytes() const {
  size_t bytes = 0;
  for_each_frame([&](const Frame& frame) {
    bytes += bytes_of(frame);
    return !frame.caller_image;
  });
  return bytes;
}

void CallStack::restore(Continuation continuation) {
  latest_ = std::move(continuation);
  top = nullptr;
  has_returned_ = false;
  if (latest_) bring_back(*latest_);
}

bool CallStack::is_at(const Continuation& saved) const {
  const FrameImage* image = saved.get();
  const auto is_same = [](Value one, Value other) {
    return one.term == other.term && (one.term || one.bits == other.bits);
  };
  bool is_alike = true;
  for_each_frame_with_slots([&](const Frame& frame, const Value* slots) {
    is_alike = image && image->header.function == frame.function &&
               image->header.point == frame.point && image->header.depth == frame.depth &&
               std::equal(image->slots.begin(), image->slots.end(), slots, is_same);
    if (is_alike) image = image->caller.get();
    return is_alike;
  });
  return is_alike && !image;
}

void CallStack::pop() {
  if (!top->caller) {
    has_returned_ = true;
  } else if (top->caller_image) {
    bring_back(*top->caller_image);
  } else {
    top = top->caller;
  }
}

bool CallStack::pop_to_handler() {
  size_t above = 0;
  bool found = false;
  for_each_frame([&](const Frame& frame) {
    const std::vector<u32>& points = frame.function->catching_points;
    found = above++ && std::binary_search(points.begin(), points.end(), frame.point);
    return !found;
  });
  while (found && --above) pop();
  return found;
}

void CallStack::bring_back(const FrameImage& image) {
  top = image.home;
  *top = image.header;
  std::copy(image.slots.begin(), image.slots.end(), top->slots());
}

}  // namespace wasmtrail
