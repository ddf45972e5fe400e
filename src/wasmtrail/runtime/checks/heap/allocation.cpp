// The allocation functions of C, C++ and Rust, as natives on the checked heap.
#include "access/access.hpp"
#include "checks/heap/leaks.hpp"
#include "checks/sanitizer.hpp"

namespace wasmtrail {
namespace {

constexpr u32 kInvalid = 28, kNoMemory = 48;  // WASI's EINVAL and ENOMEM.
constexpr u64 kPageAlignment = 1 << 16;

Value word(u64 bits) { return number(32, bits); }

// Rounds an alignment up to a power of two.
u64 alignment_of(Sanitizer& s, Value alignment) {
  const u64 given = alignment.term ? pick(s.exploration, alignment) : alignment.bits;
  return given ? u64{1} << bit_length(given - 1) : 1;
}

// The product of a count and a size. If that overflows, the greatest size, which is always refused.
Value product(Sanitizer& s, Value count, Value size) {
  Terms& terms = s.exploration.terms;
  const auto greatest = [&](Value value) {
    return value.term ? s.exploration.trace.ranges().of(value.term).greatest() : value.bits;
  };
  const auto wide = [&](Value value) { return terms.apply(Op::EXTEND_U, 64, value); };
  if (greatest(terms.without_bounds(count)) * greatest(terms.without_bounds(size)) >> 32) {
    const Value exact = terms.apply(Op::MUL, 64, wide(count), wide(size));
    if (s.exploration.decide(terms.apply(Op::LT_U, 1, number(64, mask(32)), exact))) {
      return word(mask(32));
    }
  }
  return terms.apply(Op::MUL, 32, count, size);
}

Value malloc_(Sanitizer& s, const Value* given) {
  return word(s.heap.allocate(given[0], Heap::kAlignment, Heap::UNINITIALISED));
}

Value calloc_(Sanitizer& s, const Value* given) {
  return word(s.heap.allocate(product(s, given[0], given[1]), Heap::kAlignment, Heap::ZEROS));
}

Value free_(Sanitizer& s, const Value* given) {
  s.heap.free(given[0]);
  return word(0);
}

Value realloc_(Sanitizer& s, const Value* given) {
  return word(s.heap.reallocate(given[0], given[1], Heap::kAlignment));
}

Value realloc_or_free(Sanitizer& s, const Value* given) {
  return s.exploration.decide(given[1]) ? realloc_(s, given) : free_(s, given);
}

Value reallocarray_(Sanitizer& s, const Value* given) {
  return word(s.heap.reallocate(given[0], product(s, given[1], given[2]), Heap::kAlignment));
}

// `size` and `alignment` are the positions of those arguments.
template <int size, int alignment, Heap::Content content>
Value allocate_aligned(Sanitizer& s, const Value* given) {
  return word(s.heap.allocate(given[size], alignment_of(s, given[alignment]), content));
}

Value posix_memalign_(Sanitizer& s, const Value* given) {
  const u64 alignment = pick(s.exploration, given[1]);
  if (alignment < 4 || !is_power_of_two(alignment)) return word(kInvalid);
  const u32 base = s.heap.allocate(given[2], alignment, Heap::UNINITIALISED);
  if (!base) return word(kNoMemory);
  store(s.exploration, s.memory, given[0], 0, word(base));
  return word(0);
}

Value valloc_(Sanitizer& s, const Value* given) {
  return word(s.heap.allocate(given[0], kPageAlignment, Heap::UNINITIALISED));
}

Value usable_size(Sanitizer& s, const Value* given) { return s.heap.size_of(given[0]); }

Value rust_realloc(Sanitizer& s, const Value* given) {
  return word(s.heap.reallocate(given[0], given[3], alignment_of(s, given[2])));
}

Value harness_buffer(Sanitizer& s, const Value* given) {
  const u32 base = s.heap.allocate_surely(given[0], Heap::kAlignment, Heap::ZEROS);
  if (base) s.heap.set_allocator(base, {Heap::ANY, 0});
  return word(base);
}

// The allocator that a C++ operator names by its family and its alignment, which is zero for none.
Heap::Allocator allocator_of(Sanitizer& s, Value family, Value alignment) {
  const u32 bits = bit_length(pick(s.exploration, alignment));
  return {Heap::Family(pick(s.exploration, family) & 3), u8(bits & 63)};
}

Value new_(Sanitizer& s, const Value* given) {
  const Heap::Allocator allocator = allocator_of(s, given[1], given[2]);
  const u32 base = s.heap.allocate(given[0], allocator.alignment(), Heap::UNINITIALISED);
  if (base) s.heap.set_allocator(base, allocator);
  return word(base);
}

Value delete_(Sanitizer& s, const Value* given) {
  s.heap.free(given[0], allocator_of(s, given[1], given[2]));
  return word(0);
}

Value sized_delete(Sanitizer& s, const Value* given) {
  s.heap.free(given[0], allocator_of(s, given[1], given[2]), given[3]);
  return word(0);
}

Value fail_allocation(Sanitizer& s, const Value* given) {
  s.heap.fail_allocation(given[0]);
  return word(0);
}

// Sets the guards of a range, for a buffer that is not a block of this heap.
Value set_guards(Sanitizer& s, const Value* given) {
  s.exploration.state.note_effect();
  const u64 address = std::min(given[0].bits, s.memory.size());
  s.guards.set(address, std::min(given[1].bits, s.memory.size() - address), u8(given[2].bits));
  return word(0);
}

template <void (Heap::*mark)(u32)>
Value mark_block(Sanitizer& s, const Value* given) {
  (s.heap.*mark)(u32(pick(s.exploration, given[0])));
  return word(0);
}

// Traps if a block is lost. The arguments: whether frames are roots, a count, and that many roots.
Value check_leaks(Sanitizer& s, const Value* given) {
  std::vector<Value> roots(given + 2, given + 2 + given[1].bits);
  s.exploration.state.stack.for_each_frame_with_slots([&](const Frame& frame, const Value* slots) {
    if (given[0].bits) roots.insert(roots.end(), slots, slots + frame.function->slot_count);
    return given[0].bits;
  });
  s.leaks = find_leaks(s, roots);
  if (s.leaks.empty()) return word(0);
  s.exploration.run.lost_block_allocated_at =
      s.call_stacks[s.heap.block_at(s.leaks[0]).allocated_at];
  s.exploration.trap_if(number(1, 1), Trap::MEMORY_LEAK);
  return word(0);
}

// Adapts a function to `Native`. Each takes an argument, so there is always a slot for the result.
template <Value (*function)(Sanitizer&, const Value*)>
void native(Exploration&, Space& memory, Value* slots) {
  slots[0] = function(Sanitizer::of(memory), slots);
}

}  // namespace

NativeTable allocation_natives() {
  return {
      {"malloc", native<malloc_>},
      {"calloc", native<calloc_>},
      {"free", native<free_>},
      {"realloc", native<realloc_>},
      {"realloc_or_free", native<realloc_or_free>},
      {"reallocarray", native<reallocarray_>},
      {"memalign", native<allocate_aligned<1, 0, Heap::UNINITIALISED>>},
      {"aligned_alloc", native<allocate_aligned<1, 0, Heap::UNINITIALISED>>},
      {"zeroed", native<allocate_aligned<1, 0, Heap::ZEROS>>},
      {"posix_memalign", native<posix_memalign_>},
      {"valloc", native<valloc_>},
      {"malloc_usable_size", native<usable_size>},
      {"new", native<new_>},
      {"delete", native<delete_>},
      {"sized_delete", native<sized_delete>},
      {"buffer", native<harness_buffer>},
      {"fail_allocation", native<fail_allocation>},
      {"keep_block", native<mark_block<&Heap::keep>>},
      {"pin_block", native<mark_block<&Heap::pin>>},
      {"set_guards", native<set_guards>},
      {"check_leaks", native<check_leaks>},
      {"rust_alloc", native<allocate_aligned<0, 1, Heap::UNINITIALISED>>},
      {"rust_alloc_zeroed", native<allocate_aligned<0, 1, Heap::ZEROS>>},
      {"rust_dealloc", native<free_>},
      {"rust_realloc", native<rust_realloc>},
  };
}

}  // namespace wasmtrail
