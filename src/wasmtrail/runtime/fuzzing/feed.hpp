// Hands out the parts of a sample as a run asks for inputs, and notes what was asked for.
#pragma once

#include "mutation/mutations.hpp"

namespace wasmtrail {

class Feed {
 public:
  // How numbers are made up once the sample's are used up. They are then added to the sample.
  enum class Rest : u8 { ZEROS, REPEATED, SMALL, TELLING, ECHOED };
  static constexpr u32 kRests = 5;

  explicit Feed(const Means& means) : means_(means) {}

  // Takes the inputs asked for so far as the first of every run, since they are made before it.
  void keep_as_first() { first_ = shape; }
  void begin_run(Rest rest) {
    rest_ = rest;
    shape = first_;
    if (sample.numbers.size() < shape.numbers.size()) sample.numbers.resize(shape.numbers.size());
    if (sample.strings.size() < shape.capacities.size())
      sample.strings.resize(shape.capacities.size());
    for (size_t index = 0; index < shape.numbers.size(); ++index) fit_number(index);
    for (size_t index = 0; index < shape.capacities.size(); ++index) fit_string(index);
  }
  void end_run() { shape.trim(sample); }

  // `add_number` and `add_string` return the index of the new input.
  size_t add_number(Shape::Number type) {
    const size_t index = shape.numbers.size();
    shape.order.push_back(Shape::Kind::NUMBER);
    shape.numbers.push_back(type);
    if (index == sample.numbers.size()) sample.numbers.push_back(make_up(type.width));
    fit_number(index);
    return index;
  }
  size_t add_string(u32 capacity) {
    const size_t index = shape.capacities.size();
    shape.order.push_back(Shape::Kind::STRING);
    shape.capacities.push_back(capacity);
    if (index == sample.strings.size()) sample.strings.emplace_back();
    fit_string(index);
    return index;
  }
  size_t measure(u32 string) {
    shape.order.push_back(Shape::Kind::LENGTH);
    shape.measured.push_back(string);
    return sample.strings[string].size();
  }

  Sample sample;
  Shape shape;

 private:
  void fit_number(size_t index) { sample.numbers[index] &= mask(shape.numbers[index].width); }
  void fit_string(size_t index) {
    std::string& string = sample.strings[index];
    if (string.size() > shape.capacities[index]) string.resize(shape.capacities[index]);
  }
  u64 make_up(u32 width) {
    switch (rest_) {
      case Rest::REPEATED:
        return sample.numbers.empty() ? 1 : sample.numbers.back();
      case Rest::ECHOED:  // An earlier number let the run go on, so it may well do so again.
        if (!sample.numbers.empty() && !means_.random.one_in(24))
          return means_.random.among(sample.numbers);
        [[fallthrough]];
      case Rest::SMALL:
        return means_.random.below(means_.random.one_in(2) ? 2 : 8);
      case Rest::TELLING:
        return interesting_number(width, means_);
      default:
        return 0;
    }
  }

  const Means& means_;
  Shape first_;
  Rest rest_ = Rest::ZEROS;
};

}  // namespace wasmtrail
