"""Heap checks on compiled programs. Each holds many cases, which its first input chooses among."""

import re
from pathlib import Path

import pytest

from tests.c_programs import build_rust, needs_zig
from tests.checks.both_searches import explore

# A comment names the finding that its line must give. No other line may give one.
C_CASES = r"""#include <assert.h>
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wasmtrail.h>
static char *volatile kept;
static int compare(const void *a, const void *b) { return *(int *)a - *(int *)b; }
static unsigned below(unsigned end) {
  unsigned number = wasmtrail_i32();
  wasmtrail_assume(number < end);
  return number;
}
static void correct(void) {
  for (size_t size = 1; size < 12; size++) {
    char *text = memset(malloc(size), 'a', size - 1);
    text[size - 1] = 0;
    char *copy = realloc(strdup(text), 2 * size - 1);
    assert(strlen(strcat(copy, text)) == 2 * size - 2 && !strchr(text, 'b'));
    assert(snprintf(copy, size, "%s", text) == size - 1 && !strcmp(copy, text));
    free(text), free(copy);
  }
  int *numbers = calloc(3, sizeof(int));
  char *digits = strdup("17 5");
  assert(sscanf(digits, "%d", numbers) == 1);
  numbers[1] = strtol(digits + 3, NULL, 10) + !!isdigit(below(256));
  qsort(numbers, 3, sizeof(int), compare);
  assert(numbers[0] == 0 && numbers[2] == 17);
  assert(!(kept = calloc(1 << 16, 1 << 16)));
  assert((size_t)(kept = aligned_alloc(4096, 4096)) % 4096 == 0);
}
int main(void) {
  char *block = kept = malloc(7);
  size_t size;
  switch (wasmtrail_i32()) {
  case 0: correct(); break;
  case 1: kept[7] = 1; break; // heap-overflow
  case 2: kept[(int)below(8) - 1] = 2; break; // heap-overflow
  case 3: size = below(50); (kept = malloc(size))[20] = 3; break; // heap-overflow
  case 4: free(block); return kept[1]; // use-after-free
  case 5: free(block); free(kept); return 5; // double-free
  case 6: free(kept + 1); return 6; // invalid-free
  case 7: memset(block, 'a', 7); return strlen(kept); // heap-overflow
  case 8: memset(block, 0, below(9)); break; // heap-overflow
  case 9: assert(below(9) != 5); break; // assertion
  case 10: memcpy(block, kept + 1, below(3)); break; // overlapping-copy
  }
  return 0;
}
"""

CPP_CASES = r"""#include <string>
#include <vector>
#include <wasmtrail.h>
int main() {
  unsigned size = wasmtrail_i32();
  wasmtrail_assume(size < 30);
  std::string text(size, 'a');
  text += "bc";
  wasmtrail_assert(text.find('b') == size);
  std::vector<int> numbers(3);
  volatile int *first = numbers.data();
  if (size == 4) return first[3]; // heap-overflow
  if (size == 6) delete (int *)(first = new int[2]); // mismatched-free
  numbers.push_back(1);
  if (size == 5) return *first; // use-after-free
}
"""

RUST_CASES = r"""#[link(wasm_import_module = "wasmtrail")]
extern "C" {
    #[link_name = "i32"]
    fn any() -> usize;
    fn assume(condition: i32);
}
#[no_mangle]
pub unsafe extern "C" fn cases() -> usize {
    let length = any();
    assume((length < 12) as i32);
    let mut bytes = vec![1u8; length];
    bytes.push(2);
    let text = "ab".repeat(length % 3) + "c";
    let (first, room) = (bytes.as_ptr(), bytes.capacity());
    let sum: usize = bytes.iter().map(|&byte| usize::from(byte)).sum();
    assert_eq!(sum, length + 2);
    match any() {
        1 => first.add(room).read_volatile().into(), // heap-overflow
        2 => { drop(bytes); usize::from(first.read_volatile()) + 1 } // use-after-free
        _ => text.len(),
    }
}
"""


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def check(text, source, has_lines=True, **options):
    report, _ = explore(source, **options)
    lines = enumerate(text.splitlines(), 1)
    expected = {(found[1], n) for n, line in lines if (found := re.search(r"// (\S+)$", line))}
    assert report.complete, report.incomplete
    if has_lines:
        assert {(each.kind, each.place.line) for each in report.findings} == expected
    else:
        assert {each.kind for each in report.findings} == {kind for kind, _ in expected}
    return {each.kind: each for each in report.findings}


@needs_zig
@pytest.mark.parametrize("flags", ["-O0", "-O2", "-O2 -s"])
def test_c(flags):
    Path("cases.c").write_text(C_CASES)
    findings = check(C_CASES, "cases.c", "-s" not in flags, cflags=flags.split())
    assert findings["assertion"].message == "assertion failed: below(9) != 5"
    if "-s" not in flags:
        freed = findings["use-after-free"]
        places = [
            [f.line for f in stack if f.line] for stack in (freed.allocated_at, freed.freed_at)
        ]
        assert places == [[34], [41]]


@needs_zig
def test_c_with_the_allocator_and_string_functions_of_libc(monkeypatch):
    monkeypatch.setattr("wasmtrail.toolchains.building.ALWAYS_LINKED", ())
    text = re.sub(r".*// overlapping-copy", "", C_CASES)  # Only our own functions look for that.
    Path("cases.c").write_text(text)
    check(text, "cases.c")


@needs_zig
@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_cpp(level):
    Path("cases.cpp").write_text(CPP_CASES)
    check(CPP_CASES, "cases.cpp", cflags=[level])


@needs_zig
def test_a_program_keeps_its_own_malloc():
    Path("own.c").write_text(
        """#include <assert.h>
        static char pool[8], *next = pool;
        void *malloc(unsigned long size) { return (next += size) - size; }
        void free(void *address) {}
        int main() { char *first = malloc(4); assert(malloc(4) == first + 4); first[4] = 1; }"""
    )
    report, _ = explore("own.c", cflags=["-fno-builtin"])
    assert report.verdict == "safe"
    assert any("its own malloc" in line for line in report.assumptions)


@pytest.mark.parametrize(("target", "level"), [("wasi", 0), ("wasi", 2), ("unknown-unknown", 2)])
def test_rust(target, level):
    Path("cases.rs").write_text(RUST_CASES)
    flags = "-g", "--crate-type=cdylib", f"-Copt-level={level}"
    build_rust(Path("cases.rs"), Path("cases.wasm"), *flags, system=target)
    check(RUST_CASES, "cases.wasm", entry="cases")


@needs_zig
def test_a_bad_free_in_a_program_that_never_allocates(tmp_path):
    source = tmp_path / "free.c"
    source.write_text("#include <stdlib.h>\nint main(void) { int a, *volatile p = &a; free(p); }")
    report, _ = explore(source)
    assert [each.kind for each in report.findings] == ["invalid-free"]
