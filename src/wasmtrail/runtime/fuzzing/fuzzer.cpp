#include "fuzzing/fuzzer.hpp"

#include <utility>

namespace wasmtrail {
namespace {

// Work is measured in fuel, of which coverage code burns a few units a nanosecond. These are the
// charges for a run, a restored page, a recorded step and a counter of a kept input.
constexpr i64 kPerRun = 1000, kPerPage = 24, kPerHostStep = 40, kPerKeptHit = 200;
constexpr i64 kTurn = 1'000'000;  // The work spent on one parent before the next is chosen.
// The fuel limit of a run: its least value, the factor for each retry, and where retries end.
constexpr i64 kLeastLimit = 400'000, kLimitGrowth = 8, kMostLimit = i64{1} << 50;
// Inputs that ran out of fuel get a fifth of the work, or four fifths while the corpus is empty.
constexpr i64 kWorkPerRetry = 5;
// The least work allowed for reducing a failure, and the fuel after which a run may be a hang.
constexpr i64 kLeastReduction = 100'000'000, kLeastForHang = 20'000'000;
// After this much work without a new arm, the longest string allowed grows by half.
constexpr i64 kWorkBeforeLengthening = 30'000'000;

// The first limit on a string's bytes, the most mutations stacked, and the most tries to find a
// mutant that was not run lately.
constexpr size_t kFirstLongest = 16, kMostStacked = 6, kMostTries = 32;
// The dictionary's limits: bytes in a token, comparisons noted for one parent, and tokens.
constexpr size_t kLongestToken = 32, kMostComparisons = 128, kMostTokens = 4096;

}  // namespace

Fuzzer::Fuzzer(Executor& executor, std::vector<u32> stages, u64 seed, bool makes_terms)
    : executor_(executor),
      state_(executor.state),
      run_(executor.run),
      novelty_(*executor.exploration.novelty),
      stages_(std::move(stages)),
      random_(seed),
      usual_limit_(kLeastLimit),
      longest_(kFirstLongest) {
  executor.fuzzer = this;
  if (!makes_terms) state_.journal.keep_working_set();
  novelty_.forget_code();
}

Stop Fuzzer::run(i64 work) {
  for (const i64 until = work_done + work; work_done < until && has_inputs_;) {
    if (!is_running_) begin_run();
    const u64 steps = host_calls.steps_done;
    const i64 fuel = std::min(limit_ - used_, std::max(until - work_done, kLeastLimit));
    const Stop stop = executor_.execute(fuel);
    const i64 spent = fuel - run_.fuel + i64(host_calls.steps_done - steps) * kPerHostStep;
    work_done += spent;
    used_ += stop == Stop::OUT_OF_FUEL ? std::max(spent, fuel) : spent;
    if (host_calls.before_call) used_ = 0;  // Only the first run executes the code before `start_`.
    if (stop == Stop::RETURNED && !host_calls.ending) {
      ++stage_;
      call_stage();
    } else if (stop == Stop::RETURNED || stop == Stop::TRAPPED) {
      end_run(stop == Stop::TRAPPED ? run_.trap != Trap::REJECTED : host_calls.ending == Do::FAIL);
    } else if (stop == Stop::OUT_OF_MEMORY || stop == Stop::INTERRUPTED) {
      finish(Ending::UNFINISHED);
      break;
    } else if (stop != Stop::OUT_OF_FUEL) {
      return stop;
    } else if (used_ >= limit_) {
      finish(Ending::UNFINISHED);
    }
  }
  return Stop::OUT_OF_FUEL;
}

void Fuzzer::end_run(bool has_failed) { finish(has_failed ? Ending::FAILED : Ending::PASSED); }

// The results of the stage before are still in the first slots.
void Fuzzer::call_stage() { executor_.call(state_.functions[stages_.at(stage_)], {}); }

void Fuzzer::begin_run() {
  if (std::exchange(has_begun_, true)) {
    work_done += i64(state_.journal.cost_of_restoring()) * kPerPage;
    executor_.exploration.snapshots.restore(*start_);
    stage_ = first_stage_;
    feed.begin_run(choose_input());
  } else {
    feed.keep_as_first();
    feed.begin_run(Feed::Rest::ZEROS);
    limit_ = usual_limit_;
    host_calls.before_call = [this] {
      Snapshots& snapshots = executor_.exploration.snapshots;
      start_.reset();
      if (!state_.journal.can_save_within(snapshots.budget)) throw std::bad_alloc();
      start_.emplace(snapshots.save(nullptr));
      first_stage_ = stage_;
    };
    call_stage();
  }
  host_calls.ending.reset();
  is_running_ = true;
  used_ = 0;
}

Feed::Rest Fuzzer::choose_input() {
  if (reduction_ && next_reduction()) {
    purpose_ = Purpose::REDUCTION;
    return Feed::Rest::ZEROS;
  }
  std::optional<Given> next;
  const i64 fifth = work_done / kWorkPerRetry;
  if (!given_.empty()) {
    next = std::move(given_.front());
    given_.pop_front();
  } else if (next = slow_.take(corpus.size() ? fifth : work_done - fifth); !next) {
    return next_mutation();
  }
  purpose_ = next->limit ? Purpose::RETRY : Purpose::GIVEN;
  feed.sample = std::move(next->sample);
  origin_ = next->origin;
  limit_ = std::max(next->limit, usual_limit_ * kLimitGrowth);
  return Feed::Rest::ZEROS;
}

Feed::Rest Fuzzer::next_mutation() {
  const bool goes_on = purpose_ == Purpose::MUTATION && mutations_left_;
  purpose_ = Purpose::MUTATION;
  origin_ = Origin::MUTATION;
  if (corpus.size() && work_done >= turn_ends_) {
    parent_ = &corpus.choose(random_);
    turn_ends_ = work_done + kTurn + 4 * parent_->cost;
    feed.sample = parent_->sample;
    limit_ = std::max(usual_limit_, 4 * parent_->cost);
    dictionary.comparisons.clear();
    purpose_ = Purpose::WATCHING;
    return Feed::Rest::ZEROS;
  }
  if (work_done >= lengthen_at_) {
    longest_ = std::min<size_t>(longest_ + longest_ / 2, 1 << 30);
    lengthen_at_ = work_done + kWorkBeforeLengthening;
  }
  if (!goes_on) {
    mutations_left_ = 1 + random_.below(kMostStacked);
    if (parent_) {
      feed.sample = parent_->sample;
    } else if (random_.one_in(2)) {
      // Without a parent the changes pile up, and plain inputs are the likeliest to end.
      std::fill(feed.sample.numbers.begin(), feed.sample.numbers.end(), 0);
    }
  }
  --mutations_left_;
  limit_ = std::max(usual_limit_, parent_ ? 4 * parent_->cost : 0);
  means_.other = parent_ ? &corpus.any(random_) : &no_other_;
  const Shape& shape = goes_on || !parent_ ? feed.shape : parent_->shape;
  size_t tries = 0;
  do mutate(feed.sample, shape, longest_, means_);
  while (shape.numbers.empty() && was_run_lately() && ++tries < kMostTries);
  return Feed::Rest(random_.below(Feed::kRests));
}

bool Fuzzer::was_run_lately() {
  u64 hash = 0;
  for (const std::string& string : feed.sample.strings) {
    hash = mix(hash, std::hash<std::string>{}(string));
  }
  return std::exchange(recent_[hash % recent_.size()], u32(hash >> 32)) == hash >> 32;
}

bool Fuzzer::next_reduction() {
  Reduction& reduction = *reduction_;
  limit_ = std::max(usual_limit_, 2 * reduction.suspect.cost);
  while (work_done < reduction.until) {
    feed.sample = reduction.best;
    if (reduce(feed.sample, reduction.index)) {
      if (!(feed.sample == reduction.best)) return true;
      ++reduction.index;
    } else if (std::exchange(reduction.has_gained, false)) {
      reduction.index = 0;
    } else {
      break;
    }
    work_done += i64(reduction.best.size());
  }
  suspects.push_back(std::move(reduction.suspect));
  reduction_.reset();
  return false;
}

void Fuzzer::finish(Ending ending) {
  is_running_ = false;
  has_inputs_ = !host_calls.before_call;
  feed.end_run();
  ++executions;
  passes += ending == Ending::PASSED;
  work_done += kPerRun;
  if (std::exchange(has_new_doubt_, false))
    suspects.push_back({feed.shape.assignment_of(feed.sample), origin_, used_, false});
  if (purpose_ == Purpose::REDUCTION) {
    Reduction& reduction = *reduction_;
    const bool is_better =
        feed.sample.size() <= reduction.best.size() && !(feed.sample == reduction.best);
    if (ending == Ending::FAILED && fault() == reduction.fault && is_better) {
      reduction.best = feed.sample;
      reduction.suspect.assignment = feed.shape.assignment_of(feed.sample);
      reduction.has_gained = true;
    } else {
      ++reduction.index;
    }
  } else if (ending == Ending::PASSED) {
    note_pass();
  } else if (ending == Ending::FAILED) {
    note_failure();
  } else {
    note_unfinished();
  }
  novelty_.clear_run();
}

void Fuzzer::note_pass() {
  const bool is_novel = novelty_.run_is_novel() || !corpus.size();
  paths.add(novelty_.signature());
  const bool is_mutant = purpose_ == Purpose::MUTATION && parent_;
  const bool is_known_outside = origin_ >= Origin::SEED;
  const bool may_be_less =
      is_mutant ? feed.sample.size() < parent_->sample.size() && corpus.run_can_replace_chosen()
                : is_known_outside;
  if (!is_novel && !may_be_less) return;

  const std::vector<Hit> hits = novelty_.hits_of_run();
  Rank for_all_searches = Rank::KNOWN;
  for (const Hit& hit : hits) {
    for_all_searches = std::max(for_all_searches, novelty_.rank(hit.counter, hit.hits));
  }
  Entry entry{feed.sample, feed.shape, used_, novelty_.record(hits)};
  work_done += i64(hits.size()) * kPerKeptHit;
  if (is_novel) {
    const bool is_solution = origin_ == Origin::SOLVER;
    // Another worker's find has already earned the fuzzer time, which that worker passes on.
    if (origin_ != Origin::ELSEWHERE)
      work_at_novelty[size_t(is_solution ? entry.rank : for_all_searches)] = work_done;
    if (is_solution && entry.rank >= Rank::CONTEXT) work_at_solution = work_done;
    if (entry.rank >= Rank::CONTEXT) lengthen_at_ = work_done + kWorkBeforeLengthening;
  } else if (is_mutant) {
    entry.rank = parent_->rank;
    entry.is_followed = parent_->is_followed;
    entry.turns = parent_->turns;
    turn_ends_ = 0;
  }
  entry.is_followed |= origin_ == Origin::ELSEWHERE;
  if (is_known_outside) entry.reported = Standing::UNKNOWN;
  if (!corpus.size()) usual_limit_ = std::max(usual_limit_, 4 * used_);
  corpus.add(std::move(entry), hits);
  mutations_left_ = 0;
}

// A digest of the kind and the place of the fault that ended the run. It must tell apart all that
// the report does, since only the first run with each digest is passed on.
u64 Fuzzer::fault() const {
  if (host_calls.ending) {
    const auto [kind, is_at_throw] = host_calls.failure;
    return mix(place_of(is_at_throw ? run_.thrown_at : state_.calls()), ~u64{kind});
  }
  const u64 kind = u64(run_.trap);
  if (run_.trap == Trap::UNCAUGHT_EXCEPTION) return mix(place_of(run_.thrown_at), kind);
  if (run_.trap == Trap::MEMORY_LEAK) return mix(place_of(run_.lost_block_allocated_at), kind);
  return mix(place_of(state_.calls()), kind);
}

// A digest of the calls out to the first in the program's own code, where findings are placed.
u64 Fuzzer::place_of(const std::vector<Place>& calls) const {
  u64 digest = 0;
  for (const Place call : calls) {
    digest = mix(digest, call.key());
    const bool is_host = HostCalls::is_host_function(state_.functions[call.function]);
    if (!is_host && !novelty_.is_library_function(call.function)) break;
  }
  return digest;
}

void Fuzzer::note_failure() {
  mutations_left_ = 0;
  if (!faults_.insert(fault()).second) return;
  novelty_.record_coverage(novelty_.hits_of_run());
  const Suspect suspect{feed.shape.assignment_of(feed.sample), origin_, used_, false};
  reduction_ = {feed.sample, suspect, fault(), work_done + std::max(kLeastReduction, 4 * used_)};
  if (!has_inputs_) suspects.push_back(std::exchange(reduction_, std::nullopt)->suspect);
}

void Fuzzer::note_unfinished() {
  mutations_left_ = 0;
  const u64 place = state_.place().key();
  const bool is_new_place = slow_places_.insert(place).second;
  if (used_ >= kLeastForHang && endless_places_.insert(place).second) {
    suspects.push_back({feed.shape.assignment_of(feed.sample), origin_, used_, true});
  }
  const bool is_promising = is_new_place || purpose_ == Purpose::GIVEN || novelty_.run_is_novel();
  if (limit_ < kMostLimit) slow_.add(feed.sample, origin_, limit_ * kLimitGrowth, is_promising);
}

// Adds a string comparison to the dictionary. The frame's first two parameters point to the
// strings, and a third may limit their length.
void Fuzzer::note_strings(Frame& frame, Space& memory, bool has_limit) {
  if (purpose_ != Purpose::WATCHING || dictionary.comparisons.size() > kMostComparisons) return;
  std::string sides[2];
  for (size_t side = 0; side < 2; ++side) {
    const u64 address = frame.slots()[side].bits;
    if (address >= memory.size()) return;
    u64 length = std::min<u64>(kLongestToken, memory.size() - address);
    if (has_limit) length = std::min(length, frame.slots()[2].bits);
    const char* start = reinterpret_cast<const char*>(memory.bytes()) + address;
    sides[side].assign(start, has_limit ? length : strnlen(start, length));
    const bool is_constant = !(memory.any_flags(address, 1) & Space::DIRTY);
    if (is_constant && dictionary.tokens.size() < kMostTokens) dictionary.add_token(sides[side]);
  }
  if (sides[0] == sides[1]) return;
  dictionary.comparisons.emplace_back(sides[0], sides[1]);
  dictionary.comparisons.emplace_back(sides[1], sides[0]);
}

}  // namespace wasmtrail
