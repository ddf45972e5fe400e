// Evaluates terms under many inputs at once. Each input is a row, and each term a column.
#pragma once

#include <optional>
#include <vector>

#include "terms/evaluator.hpp"

namespace wasmtrail {

// A term's number in each row. If all are the same, the column is uniform and has only one cell.
struct Column {
  const u64* cells;
  size_t row_mask;

  bool is_uniform() const { return !row_mask; }
  u64 operator[](size_t row) const { return cells[row & row_mask]; }
};

// Each operator is dispatched once for all rows, and results are kept until the rows change.
class Columns {
 public:
  explicit Columns(const Terms& terms) : terms_(terms), cells_(kMostCells) {}

  // Forgets all results. A variable has its value in `assignment` in every row, unless it is
  // varied.
  void begin(size_t rows, const Assignment& assignment);
  // Where to write the variable's value for each row.
  u64* vary(TermId variable);
  // A term's column. Nothing if the results do not fit, or take more than this many steps.
  std::optional<Column> of(TermId id, u64 most_steps = ~u64{0});

  u64 steps = 0;  // Steps spent so far, of about ten nanoseconds each.

 private:
  static constexpr size_t kMostCells = 1 << 23;  // In all columns together.

  struct Result {
    u64 bits;  // The number if the column is uniform, or else the index of its first cell.
    u64 stamp : 63, is_uniform : 1;
  };

  bool require(TermId id);
  Column column(TermId id) const;
  bool evaluate(TermId id);

  const Terms& terms_;
  const Assignment* assignment_ = nullptr;
  Reservation<u64> cells_;
  size_t rows_ = 0, used_ = 0;
  u64 stamp_ = 0;
  TermTable<Result> results_;
  std::vector<TermId> pending_;
};

}  // namespace wasmtrail
