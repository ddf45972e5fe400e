#include <new>
#include <string>
#include <vector>

#include "cases.h"

struct Base { int first = 0; };
struct Derived : Base { int more[2] = {}; };
struct Shape { virtual ~Shape() {} };
struct Circle : Shape { int radius[3] = {}; };
struct alignas(64) Line { char bytes[64]; };

template <class Type> static Type* as(void* pointer) { return (Type*)hidden(pointer); }

APART static void correct(unsigned x) {
  delete as<Shape>(new Circle), delete[] as<Circle>(new Circle[2]), delete as<int>(nullptr);
  delete as<Line>(new Line), delete[] as<Line>(new Line[2]), delete[] as<char>(new char[x]);
  delete as<int>(new (std::nothrow) int), delete[] as<int>(new (std::nothrow) int[2]);
  operator delete(operator new(x + 1), x + 1);
  std::vector<short> numbers(x % 3);
  numbers.push_back(1), numbers.shrink_to_fit();
  sink = std::string(x % 3 * 20, 'a').append("b").size();
}

static void run(int which, unsigned x) {
  int* number = as<int>(new int);
  switch (which) {
    case 0: correct(x); break;
    case 1: delete as<int>(new int[6]); break; // mismatched-free
    case 2: delete[] as<int>(new int); break; // mismatched-free
    case 3: delete as<int>(malloc(4)); break; // mismatched-free
    case 4: if (x == 7) free(number); break; // mismatched-free
    case 5: free(hidden(new char[x + 1])); break; // mismatched-free
    case 6: hidden(realloc(number, 8)); break; // mismatched-free
    case 7: delete as<Base>(new Derived); break; // mismatched-free
    case 8: operator delete(operator new(x % 4 + 1), 2); break; // mismatched-free
    case 9: operator delete(hidden(new Line)); break; // mismatched-free
    case 10: free(hidden(new (std::nothrow) int)); break; // mismatched-free
  }
  delete number;
}
