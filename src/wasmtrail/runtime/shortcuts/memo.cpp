// The `memo` layer: a cache of the later layers' answers to recent unhurried queries. Paths that
// differ only outside a slice ask the same query again and again. Like an SMT solver, and unlike
// the other layers, it gives assignments that depend on what was asked before.

#include <map>

#include "shortcuts/query.hpp"

namespace wasmtrail {
namespace {

class Memo : public Layer {
 public:
  Answer solve(Query& query, Assignment& found) override {
    if (query.is_hurried()) return Answer::UNKNOWN;
    key_.clear();
    const auto append = [&](Literal literal) {
      key_.push_back(literal.atom << 1 | literal.positive);
    };
    append(query.goal);
    for (const Literal literal : query.slice()->literals) append(literal);
    const auto known = entries_.find(key_);
    if (known == entries_.end()) return Answer::UNKNOWN;
    query.is_abandoned = known->second.answer == Answer::UNKNOWN;
    for (const auto& [variable, bits] : known->second.values)
      set_input(found, query.terms[variable], bits);
    return known->second.answer;
  }

  void observe(Query& query, Answer answer, const Assignment& found) override {
    if (query.is_hurried()) return;
    words_ += key_.size() + 4 * query.slice()->variables.size() + kWordsPerEntry;
    if (words_ > kMostWords) {
      entries_.clear();
      words_ = 0;
    }
    Entry& entry = entries_[key_] = {answer, {}};
    if (answer != Answer::SATISFIABLE) return;
    for (const TermId variable : query.slice()->variables)
      entry.values.emplace_back(variable, input_bits(found, query.terms[variable]));
  }

 private:
  // The size at which the cache is emptied, and the overhead of an entry, in 32-bit words.
  static constexpr size_t kMostWords = 1 << 21, kWordsPerEntry = 32;

  struct Entry {
    Answer answer;
    std::vector<std::pair<TermId, u64>> values;
  };

  std::map<std::vector<u32>, Entry> entries_;
  std::vector<u32> key_;
  size_t words_ = 0;
};

}  // namespace

std::unique_ptr<Layer> memo_layer() { return std::make_unique<Memo>(); }

}  // namespace wasmtrail
