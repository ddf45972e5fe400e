"""C programs with one bug each, and the way to look for it."""

from pathlib import Path

from tests.support import explore

HEADERS = "".join(
    f"#include <{name}.h>\n"
    for name in ("assert", "stdint", "stdio", "stdlib", "string", "unistd", "wasmtrail")
)

# Blind mutation would need about 2**32 tries.
CHECK = """
__attribute__((noinline)) static void check(const char* text, size_t size) {
  if (size >= 4 && text[0] == 'b' && text[1] == 'u' && text[2] == 'g' && text[3] == '!') abort();
}
"""
TARGET = "int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)"

# More paths than any search finishes, and no bug.
WORDS = f"""
volatile int counts[4];
{TARGET} {{
  for (size_t i = 0; i < size; i++) {{
    if (data[i] == ' ') counts[0]++;
    else if (data[i] >= '0' && data[i] <= '9') counts[1]++;
    else if (size - i >= 3 && !memcmp(data + i, "end", 3)) counts[2]++;
  }}
  return 0;
}}
"""


def written(text, name="program.c"):
    Path(name).write_text(HEADERS + text)
    return name


def first_finding(text, **options):
    report, _ = explore(written(text), **{"fail_fast": True, "timeout": 120, **options})
    assert report.findings, report.incomplete
    return report.findings[0], report


def data_of(finding, name):
    """Cut to its length, if that is an input too."""
    inputs = {each.name: each for each in finding.inputs}
    length = inputs.get(f"{name}_length")
    return inputs[name].data[: length.value if length else None]
