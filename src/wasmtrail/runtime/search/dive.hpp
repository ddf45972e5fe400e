// Explores a subtree depth first, for as long as nothing happens that the search must see.
//
// It takes the branches in the order in which the search would, so where it stops changes nothing.
#pragma once

#include <string>

#include "execution/executor.hpp"

namespace wasmtrail {

class Dive {
 public:
  // A part of a test's row: so many bytes for a value of so many bits.
  struct Field {
    u32 width, size;
  };
  struct Limits {
    u64 runs;
    u32 depth;
    i64 fuel;  // Of a run's first turn.
    // A run that takes more than these is not ordinary.
    u64 instructions, queries;
    bool takes_novel;
  };

  explicit Dive(Executor& executor) : executor_(executor), exploration_(executor.exploration) {}

  // The entry has just returned for the last time on its path. So has any run that returns with
  // the same memory of the host.
  void note_end() {
    host_ = executor_.state.scalars.host;
    input_count_ = executor_.state.scalars.input_count;
    keeps_rows_ = false;
  }
  // For each path that ends like the one noted: its digest, its inputs and its results.
  void keep_rows(std::vector<Field> inputs, std::vector<Field> results);
  // What the search has seen of `Novelty::discoveries` and of the probes; negative for no matter.
  i64 discoveries_seen = -1, probes_seen = -1;

  bool may_take(const Branch& branch, u32 most_depth) const;
  // Takes the last of these first, which `may_take` must have allowed.
  void run(std::vector<Branch> waiting, const Limits& limits);

  // What `run` has done.
  u64 paths = 0, rejected = 0;
  std::string rows;
  std::vector<Branch> left;
  // The run that it stopped in, after one turn, and the counts when that began.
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
