#include "checks/heap/provenance.hpp"

#include <algorithm>

namespace wasmtrail {
namespace {

constexpr size_t kMostNumbers = 1024;  // The most addresses listed for one term.

}  // namespace

const Provenance::Numbers& Provenance::of(TermId word) {
  cone_.add(terms_, word);
  while (numbers_.size() <= cone_.members().size()) {
    Numbers numbers = derive(terms_[cone_.members()[numbers_.size() - 1]]);
    if (numbers) {
      std::sort(numbers->begin(), numbers->end());
      numbers->erase(std::unique(numbers->begin(), numbers->end()), numbers->end());
      if (numbers->size() > kMostNumbers) numbers.reset();
    }
    numbers_.push_back(std::move(numbers));
  }
  return known(word);
}

Provenance::Numbers Provenance::derive(const Node& node) const {
  const Numbers &a = known(node.a), &b = known(node.b), &c = known(node.c);
  std::vector<u64> numbers;
  if (node.op == Op::CONSTANT) return {{node.payload}};
  if (node.op == Op::VARIABLE) return {{u64{0}}};
  if (node.op == Op::POINTER) return a;
  if (node.width == 1) return {{u64{0}, u64{1}}};  // A comparison may go either way.
  if (node.op == Op::LOOKUP) {
    const u64* entries = terms_.entries_of(node);
    numbers.assign(entries, entries + mask(terms_[node.a].width) + 1);
  } else if (node.op == Op::SELECT) {
    if (!b || !c) return {};
    numbers = *b;
    numbers.insert(numbers.end(), c->begin(), c->end());
  } else {
    if (!a || !b || a->size() * b->size() > kMostNumbers) return {};
    for (const u64 first : *a) {
      for (const u64 second : *b)
        numbers.push_back(fold(node.op, node.width, terms_[node.a].width, first, second, 0));
    }
  }
  return numbers;
}

}  // namespace wasmtrail
