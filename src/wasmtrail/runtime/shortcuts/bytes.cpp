// Settles a query whose literals each concern one byte, by their truth tables.
#include <algorithm>

#include "shortcuts/query.hpp"

namespace wasmtrail {
namespace {

class Bytes : public Layer {
  Answer solve(Query& query, Model& found) override {
    const Slice* slice = query.slice();
    const auto is_small = [&](TermId variable) { return is_byte(query.terms, variable); };
    if (!slice || std::none_of(slice->variables.begin(), slice->variables.end(), is_small))
      return Answer::UNKNOWN;
    const ByteDomains& domains = query.domains();
    if (domains.is_contradictory()) return Answer::UNSATISFIABLE;

    found = query.model;
    bool has_changed = false;
    for (const TermId variable : slice->variables) {
      const Node& node = query.terms[variable];
      if (!is_small(variable) || domains.of(variable).contains(input_bits(found, node))) continue;
      set_input(found, node, readable_member(domains.of(variable)));
      has_changed = true;
    }
    // Literals that link several variables may hold all the same.
    return domains.rest().empty() || (has_changed && query.accepts(found)) ? Answer::SATISFIABLE
                                                                           : Answer::UNKNOWN;
  }

  static u64 readable_member(const ByteSet& values) {
    const u64 letter = values.next('a');
    return letter >= 'a' && letter <= 'z' ? letter : values.next(' ');
  }
};

}  // namespace

std::unique_ptr<Layer> bytes_layer() { return std::make_unique<Bytes>(); }

}  // namespace wasmtrail
