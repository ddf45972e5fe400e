// The fuzzer's loop: choose an input, mutate it, run it from a snapshot, and keep it if it is
// novel.
#pragma once

#include <unordered_set>

#include "fuzzing/corpus.hpp"
#include "fuzzing/host_calls.hpp"
#include "fuzzing/slow_inputs.hpp"
#include "novelty/distinct.hpp"

namespace wasmtrail {

// An input whose run failed or did not end, and that is yet to be confirmed outside the fuzzer.
struct Suspect {
  Assignment assignment;
  Origin origin;
  i64 cost;
  bool is_unfinished;  // It ran out of fuel, and did not fail.
};

// The entry points that only coverage code calls, by name.
std::map<std::string, std::uintptr_t> coverage_entry_points();

class Fuzzer {
 public:
  // A run calls the `stages` in turn, each on the results of the one before. The last must end it.
  Fuzzer(Executor& executor, std::vector<u32> stages, u64 seed, bool makes_terms);
  ~Fuzzer() { executor_.fuzzer = nullptr; }

  // Fuzzes for about `work` fuel. Python must serve any stop other than OUT_OF_FUEL.
  Stop run(i64 work);
  // Ends a run that came to its end while Python served it.
  void end_run(bool has_failed);
  // Queues an input, to be run before any more mutations.
  void give(Sample sample, Origin origin) { given_.push_back({std::move(sample), origin}); }
  const std::deque<Given>& given() const { return given_; }
  bool has_slow_inputs() const { return !slow_.is_empty(); }
  // False once a whole run has ended without using any input.
  bool has_inputs() const { return has_inputs_; }
  void note_strings(Frame& frame, Space& memory, bool has_limit);
  // Notes that the run may have failed here, in a way that only a run outside the fuzzer can show.
  void note_doubt() { has_new_doubt_ |= doubts_.insert(place_of(state_.calls())).second; }

  Dictionary dictionary;
  Corpus corpus;
  std::vector<Suspect> suspects;
  DistinctCount paths;  // Distinct coverage signatures: a lower bound on the paths taken.
  i64 work_done = 0;    // In fuel.
  u64 executions = 0, passes = 0;
  // By rank, `work_done` when an input last went where no search had been.
  std::array<i64, 5> work_at_novelty = {};
  i64 work_at_solution = 0;  // `work_done` when a solver's input last took a new arm.

 private:
  // Why an input is run. WATCHING runs a new parent unchanged, to note the strings that it
  // compares.
  enum class Purpose : u8 { MUTATION, GIVEN, RETRY, WATCHING, REDUCTION };
  enum class Ending : u8 { PASSED, FAILED, UNFINISHED };
  struct Reduction {
    Sample best;
    Suspect suspect;
    u64 fault;
    i64 until;
    size_t index = 0;
    bool has_gained = false;
  };

  void begin_run();
  void call_stage();
  Feed::Rest choose_input();
  Feed::Rest next_mutation();
  bool was_run_lately();
  bool next_reduction();
  void finish(Ending ending);
  void note_pass();
  void note_failure();
  void note_unfinished();
  u64 fault() const;
  u64 place_of(const std::vector<Place>& calls) const;

  Executor& executor_;
  State& state_;
  const Run& run_;
  Novelty& novelty_;
  const std::vector<u32> stages_;
  Random random_;
  Sample no_other_;
  Means means_{random_, dictionary, &no_other_};

 public:
  Feed feed{means_};
  HostCalls host_calls{executor_, feed};

 private:
  std::optional<SavedRun> start_;  // Where every run starts: before the first use of input.
  std::deque<Given> given_;
  SlowInputs slow_;
  std::optional<Reduction> reduction_;
  std::unordered_set<u64> faults_, doubts_, slow_places_, endless_places_;
  std::vector<u32> recent_ = std::vector<u32>(1 << 14);  // A hash table of recent inputs.
  Entry* parent_ = nullptr;
  i64 turn_ends_ = 0, usual_limit_, lengthen_at_ = 0;
  size_t mutations_left_ = 0, longest_;
  bool has_inputs_ = true, has_begun_ = false;

  // The run in progress.
  bool is_running_ = false, has_new_doubt_ = false;
  Purpose purpose_ = Purpose::GIVEN;
  Origin origin_ = Origin::MUTATION;
  i64 used_ = 0, limit_ = 0;
  size_t stage_ = 0, first_stage_ = 0;
};

}  // namespace wasmtrail
