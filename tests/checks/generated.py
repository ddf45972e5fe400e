"""Random programs in the form of `programs/`, of which about half the cases can fail."""

from random import Random

_TYPES = {"char": 1, "short": 2, "int": 4, "long long": 8}
_PLACES = {
    "local": "{type} array[{count}];",
    "variable": "{type} array[{count} + (x > 999)];",
    "global": "static {type} array[{count}];",
    "heap": "{type}* array = malloc(sizeof({type}[{count}]));",
}
# Each touches the elements before `end`, or only the last of them.
_ACCESSES = (
    "p[end - 1] = 1;",
    "sink = p[end - 1];",
    "for (int at = 0; at < end; at++) p[at] = at;",
    "memset(p, 1, end * sizeof *p);",
    "memcpy(room, p, end * sizeof *p);",
    "memmove(p, room, end * sizeof *p);",
)


def program(seed: int, cases: int) -> str:
    random, lines = Random(seed), ['#include "cases.h"', "static long long room[64];"]
    for number in range(cases):
        type, count = random.choice(list(_TYPES)), random.randint(1, 40)
        before, after = (f"char {name}[{random.randint(1, 20)}]; hidden({name});" for name in "ab")
        place = random.choice(list(_PLACES))
        lines += [
            f"APART static void case{number}(unsigned x) {{",
            f"  {before} {_PLACES[place].format(type=type, count=count)} {after}",
            f"  {type}* p = ({type}*)hidden(array);",
            f"  int end = {max(count - 1, 1)} + x % {random.choice((2, 3))};",
            f"  {random.choice(_ACCESSES)}",
            f"  {'free(array);' * (place == 'heap')}",
            "}",
        ]
    calls = (f"  if (which == {number}) case{number}(x);" for number in range(cases))
    return "\n".join([*lines, "static void run(int which, unsigned x) {", *calls, "}", ""])
