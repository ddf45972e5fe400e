"""Large files, which are compiled with fewer passes, still mean the same."""

import pytest

from tests.c_programs import needs_zig
from tests.support import explore

STEPS = [(index * 7 % 13, index % 5) for index in range(1500)]
# Neither head of this loop comes before the other on every way into it.
TANGLE = "if (x & 1) goto second; first: x += 3; second: x += 5; if (x < 100) goto first;"


@needs_zig
@pytest.mark.parametrize("is_tangled", [False, True])
def test_a_long_function_computes_what_it_says(tmp_path, is_tangled):
    expected = 102 if is_tangled else 1
    for factor, addend in STEPS:
        expected = (expected * (factor + 1) + addend) % 1009
    steps = "".join(f"x = (x * {factor + 1} + {addend}) % 1009;\n" for factor, addend in STEPS)
    source = tmp_path / "long.c"
    body = f"int x = 1; {TANGLE * is_tangled}\n{steps} return x == {expected} ? 7 : 0;"
    source.write_text(f"int main(void) {{ {body} }}")
    (test,) = explore(source)[1]
    assert test.outcome.code == 7
