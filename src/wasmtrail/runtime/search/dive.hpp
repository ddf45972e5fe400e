// The dive: a loop that explores a subtree depth first without calling Python, for as long as
// nothing happens that the search must see.
//
// It takes the branches in the order in which the search would, so where it stops changes nothing.
#pragma once

#include <string>

#include "execution/executor.hpp"

namespace wasmtrail {

class Dive {
 public:
  // A field of a test's row: `size` bytes that hold a value of `width` bits.
  struct Field {
    u32 width, size;
  };
  struct Limits {
    u64 runs;
    u32 depth;
    i64 fuel;  // What each run is given.
    // A run that needs more than these ends the dive.
    u64 instructions, queries;
    bool takes_novel;  // Whether the dive goes on after a run has left a novel branch.
  };

  explicit Dive(Executor& executor) : executor_(executor), exploration_(executor.exploration) {}

  // Notes how a path ends: the entry has just returned for the last time. Any run that returns with
  // the same host state has then ended too.
  void note_end() {
    host_ = executor_.state.scalars.host;
    input_count_ = executor_.state.scalars.input_count;
    keeps_rows_ = false;
  }
  // Asks for a row for each path that ends like the noted one: its digest, inputs and results.
  void keep_rows(std::vector<Field> inputs, std::vector<Field> results);
  // The search's latest counts of `Novelty::discoveries` and of probes set. A change in either ends
  // the dive, unless the count is negative.
  i64 discoveries_seen = -1, probes_seen = -1;

  bool may_take(const Branch& branch, u32 most_depth) const;
  // Explores `waiting` as a stack. `may_take` must have allowed its last branch.
  void run(std::vector<Branch> waiting, const Limits& limits);

  // The results of `run`.
  u64 paths = 0, rejected = 0;
  std::string rows;
  std::vector<Branch> left;
  // The branch whose run ended the dive, if any, and the counts when that run began.
  std::optional<Branch> unfinished;
  u64 instructions_before = 0, queries_before = 0;

 private:
  bool is_ordinary(Stop stop, const Limits& limits) const;
  void add_row();

  Executor& executor_;
  Exploration& exploration_;
  std::shared_ptr<void> host_;
  u32 input_count_ = 0;
  bool keeps_rows_ = false;
  std::vector<Field> inputs_, results_;
};

}  // namespace wasmtrail
