// Evaluates three characters of postfix arithmetic, such as "84/".
//
//     wasmtrail explore calculator.cpp
#include <wasmtrail.h>
#include <optional>
#include <string>
#include <vector>

class Calculator {
 public:
  std::optional<int> evaluate(const std::string& program) {
    for (char token : program) {
      if (token >= '0' && token <= '9')
        stack_.push_back(token - '0');
      else if (!apply(token))
        return std::nullopt;
    }
    if (stack_.size() != 1) return std::nullopt;
    return stack_.back();
  }

 private:
  bool apply(char operation) {
    if (stack_.size() < 2) return false;
    int right = stack_.back();
    stack_.pop_back();
    int& left = stack_.back();
    if (operation == '+')
      left += right;
    else if (operation == '/')
      left /= right;  // The bug: right can be zero.
    else
      return false;
    return true;
  }

  std::vector<int> stack_;
};

int main() {
  std::string program(3, ' ');
  wasmtrail_bytes(program.data(), program.size(), "program");
  return Calculator().evaluate(program) ? 0 : 1;
}
