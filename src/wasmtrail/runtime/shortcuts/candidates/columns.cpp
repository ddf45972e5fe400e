// Evaluates each operator in one tight loop over all rows.
#include "shortcuts/candidates/columns.hpp"

namespace wasmtrail {
namespace {

constexpr size_t kRowsPerStep = 8;  // Rows of one operator that count as one step.

// Applies a primitive to every row. Returns the bits in which the results differ.
template <Op op>
u64 fold_rows(u32 width, u32 from, Column a, Column b, Column c, u64* __restrict out, size_t rows) {
  const u64 first = fold(op, width, from, a[0], b[0], c[0]);
  u64 differences = 0;
  for (size_t row = 0; row < rows; ++row) {
    out[row] = fold(op, width, from, a[row], b[row], c[row]);
    differences |= out[row] ^ first;
  }
  return differences;
}

auto folder_of(Op op) {
  switch (op) {
#define X(name, operands) \
  case Op::name:          \
    return fold_rows<Op::name>;
    WASMTRAIL_PRIMITIVES(X)
#undef X
    default:
      return fold_rows<Op::LOOKUP>;
  }
}

}  // namespace

void Columns::begin(size_t rows, const Assignment& assignment) {
  assignment_ = &assignment;
  rows_ = rows;
  used_ = 0;
  ++stamp_;
}

u64* Columns::vary(TermId variable) {
  if (variable >= results_.size()) results_.resize(terms_.size());
  results_[variable] = {used_, stamp_, false};
  used_ += rows_;
  return &cells_[used_ - rows_];
}

inline bool Columns::require(TermId id) {
  if (results_[id].stamp == stamp_) return true;
  const Node& node = terms_[id];
  if (node.a) {
    pending_.push_back(id);
    return false;
  }
  results_[id] = {node.op == Op::VARIABLE ? input_bits(*assignment_, node) : node.payload, stamp_,
                  true};
  return true;
}

inline Column Columns::column(TermId id) const {
  const Result& result = results_[id];
  return result.is_uniform ? Column{&result.bits, 0} : Column{&cells_[result.bits], ~size_t{0}};
}

std::optional<Column> Columns::of(TermId id, u64 most_steps) {
  if (id >= results_.size()) results_.resize(terms_.size());
  const u64 before = steps;
  pending_.clear();
  for (require(id); !pending_.empty();) {
    if (used_ + rows_ > kMostCells || steps - before > most_steps) return {};
    if (evaluate(pending_.back())) pending_.pop_back();
  }
  return column(id);
}

// Evaluates one term. Returns false if an operand has to be evaluated first.
inline bool Columns::evaluate(TermId id) {
  const Node& node = terms_[id];
  if (!require(node.a)) return false;
  const Column a = column(node.a);
  if (node.op == Op::SELECT && a.is_uniform()) {
    const TermId chosen = a[0] ? node.b : node.c;
    if (!require(chosen)) return false;
    results_[id] = results_[chosen];
    ++steps;
    return true;
  }
  if (!require(node.b) || !require(node.c)) return false;
  const Column b = column(node.b), c = column(node.c);
  const u32 from = terms_[node.a].width;
  if (a.is_uniform() && b.is_uniform()) {
    results_[id] = {fold(node.op, node.width, from, a[0], b[0], 0), stamp_, true};
    ++steps;
    return true;
  }
  u64* out = &cells_[used_];
  const bool is_uniform = !folder_of(node.op)(node.width, from, a, b, c, out, rows_);
  results_[id] = {is_uniform ? *out : used_, stamp_, is_uniform};
  used_ += is_uniform ? 0 : rows_;
  steps += 1 + rows_ / kRowsPerStep;
  return true;
}

}  // namespace wasmtrail
