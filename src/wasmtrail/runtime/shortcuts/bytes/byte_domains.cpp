// Narrows byte domains by each literal's truth table, or by an equation on a word of bytes.
#include "shortcuts/bytes/byte_domains.hpp"

namespace wasmtrail {
namespace {

// A goal with more conjuncts than this is kept whole.
constexpr int kMostConjuncts = 256;

}  // namespace

void ByteDomains::compute(const Slice& slice, size_t most_terms) {
  is_contradictory_ = false;
  is_exact_ = true;
  for (const TermId variable : slice.variables) {
    const Node& node = terms_[variable];

    if (node.payload >= domains_.size()) domains_.resize(node.payload + 1);
    domains_[node.payload] = ByteSet::all(node.width);
  }
  for (const Literal literal : slice.literals) is_exact_ &= narrow(literal, most_terms);
}

void ByteDomains::add_goal(Literal goal, size_t most_terms) {
  int conjuncts = 0;
  for_each_conjunct(terms_, goal, [&](Literal part, bool splits) {
    if (narrow(part, most_terms)) return false;
    if (splits && ++conjuncts < kMostConjuncts) return true;
    return is_exact_ = false;
  });
}

// Narrows the domains by a literal. Returns whether they now capture it exactly.
bool ByteDomains::narrow(Literal literal, size_t most_terms) {
  const Node& node = terms_[literal.atom];
  const TermId variable = node.sole_variable;
  if (!variable || variable == kSeveralVariables) {
    return literal.positive && node.op == Op::EQ && terms_[node.b].op == Op::CONSTANT &&
           narrow_by_equality(node.a, terms_[node.b].payload);
  }
  if (terms_[variable].width > 8 && fields_.of(literal.atom) > 0xff) return false;
  Table& table = table_of(literal.atom);
  if (table.terms > most_terms) return false;
  ByteSet missing = of(variable);
  missing.filter(table.evaluated, false);
  for (u64 value = 0; !missing.empty(); missing.erase(value)) {
    value = missing.next(value);
    set_input(assignment_, terms_[variable], value);
    evaluator_.use(assignment_);
    table.evaluated.insert(value);
    if (evaluator_.bits(literal.atom)) table.holds.insert(value);
  }
  narrow(variable, table.holds, literal.positive);
  return true;
}

// Narrows the bytes of a loaded word that equals a constant. Returns whether that is exact.
bool ByteDomains::narrow_by_equality(TermId word, u64 bits) {
  const Node& node = terms_[word];
  if (node.op == Op::CONCAT) {
    const u32 low = terms_[node.b].width;
    const bool high_is_settled = narrow_by_equality(node.a, bits >> low);
    return narrow_by_equality(node.b, bits & mask(low)) && high_is_settled;
  }
  if (node.op == Op::CONSTANT) {
    is_contradictory_ |= node.payload != bits;
    return true;
  }
  if (node.op != Op::VARIABLE || node.width > 8) return false;
  ByteSet only;
  only.insert(bits);
  narrow(word, only, true);
  return true;
}

void ByteDomains::narrow(TermId variable, const ByteSet& values, bool inside) {
  ByteSet& domain = domains_[terms_[variable].payload];
  domain.filter(values, inside);
  is_contradictory_ |= domain.empty();
}

ByteDomains::Table& ByteDomains::table_of(TermId atom) {
  if (atom >= table_numbers_.size()) table_numbers_.resize(terms_.size());
  if (!table_numbers_[atom]) {
    cone_.clear();
    const bool fits = cone_.add(terms_, atom, kMostTerms);
    tables_.push_back({{}, {}, fits ? cone_.members().size() : kMostTerms + 1});
    table_numbers_[atom] = u32(tables_.size());
  }
  return tables_[table_numbers_[atom] - 1];
}

}  // namespace wasmtrail
