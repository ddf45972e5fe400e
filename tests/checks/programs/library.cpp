#include <algorithm>
#include <functional>
#include <map>
#include <memory>
#include <sstream>
#include <string>
#include <vector>

#include "cases.h"

struct Cell { char value = 0; ~Cell() { sink = 1; } };

APART static void correct() {
  std::map<std::string, std::vector<int>> lists;
  for (int n = 0; n < 9; n++) lists[std::string(n % 3 * 12, 'k')].push_back(9 - n);
  std::vector<int> all = lists[""];
  all.insert(all.begin(), 3, 5), all.erase(all.begin() + 1), std::sort(all.begin(), all.end());
  auto shared = std::make_shared<std::function<int(int)>>([all](int n) { return all[n]; });
  std::stringstream text;
  text << (*shared)(1) << ' ' << 2.5;
  int number;
  if (!(text >> number) || number != 5) abort();
  delete[] new Cell[3];
}

static void run(int which, unsigned x) {
  std::vector<int> numbers;
  numbers.reserve(4), numbers.push_back(1);
  Cell* row = new Cell[6];
  const int* first;
  std::vector<char> text;
  static const char letters[30] = "abc";
  switch (which) {
    case 0: correct(); break;
    case 1: row[(int)(x % 6) - 1].value = 0; break; // heap-overflow
    case 2: sink = numbers[x % 2]; break; // heap-overflow
    case 3: first = &std::max(7, (int)x); sink = *first; break; // use-after-scope
    case 4: text.reserve(40), text.assign(letters, letters + x % 30); sink = text.data()[20]; break; // heap-overflow
    case 5: text.reserve(40), text.assign(letters, letters + x % 30), text.push_back(1); sink = text[x % 30]; break;
  }
  delete[] row;
}
