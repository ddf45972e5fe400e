"""The corpus in and out, and dictionaries."""

import json
from hashlib import sha1
from pathlib import Path

import pytest

import wasmtrail
from tests.c_programs import needs_zig, run
from tests.search.fuzzing.programs import TARGET, WORDS, data_of, first_finding, written
from tests.support import explore
from wasmtrail.api.dictionaries import read_dictionary
from wasmtrail.toolchains import build

# No comparison shows the word, and no prefix of it is rewarded.
HASHED = f"""{TARGET} {{
  uint64_t hash = 14695981039346656037u;
  for (size_t i = 0; i < size && i < 10; i++) hash = (hash ^ data[i]) * 1099511628211u;
  if (hash == HASH && size > 10 && data[10] == '!') abort();
  return 0;
}}"""
WORD = b'se"same\\\xff\0'


def hashed():
    value = 14695981039346656037
    for byte in WORD:
        value = (value ^ byte) * 1099511628211 % (1 << 64)
    return HASHED.replace("HASH", f"{value}u")


def corpus_of(folder):
    return {path.name: path.read_bytes() for path in Path(folder, "corpus").iterdir()}


def arms_covered(report):
    return {each.function: each.branches_covered for each in report.coverage}


@needs_zig
def test_a_dictionary_gives_words():
    Path("words").write_bytes(b'# comment\r\n\r\nkey@1="se\\"same\\\\\\xFF\\x00"\r\n"other"\n')
    finding, _ = first_finding(hashed(), sym_stdin=16, fuzz="only", dict="words")
    assert data_of(finding, "stdin") == WORD + b"!"


@pytest.mark.parametrize("line", ["word", '"open', 'a="\\n"', '"\\x4"', 'a="b" c'])
def test_a_bad_dictionary_is_refused_by_line(line):
    Path("words").write_text(f'"good"\n{line}\n')
    with pytest.raises(wasmtrail.InputError, match="words:2"):
        read_dictionary("words")


@needs_zig
@pytest.mark.parametrize("folder", ["seeds", "seeds/nested", "seeds/default/queue"])
def test_seeds_are_mutated(folder):
    Path(folder).mkdir(parents=True)
    Path(folder, "id:000000,orig:a").write_bytes(WORD + b" and more than fits")
    if folder.endswith("queue"):
        Path("seeds/default/fuzzer_stats").write_text("start_time : 1\n")
    finding, _ = first_finding(hashed(), sym_stdin=16, fuzz="only", seeds="seeds")
    assert data_of(finding, "stdin") == WORD + b"!"


@needs_zig
@pytest.mark.parametrize("fuzz", ["only", "auto", "off"])
def test_the_corpus_is_few_plain_files_that_reach_what_was_covered(fuzz):
    report, _ = explore(written(WORDS), sym_stdin=40, fuzz=fuzz, timeout=2, out="out")
    corpus = corpus_of("out")
    assert all(name == sha1(data).hexdigest() for name, data in corpus.items())
    assert 1 <= len(corpus) <= 20
    assert all(any(part in data for data in corpus.values()) for part in (b" ", b"end"))
    binary = build([Path("program.c")])
    assert all(run(binary, data).outcome == 0 for data in corpus.values())
    options = {"sym_stdin": 40, "fuzz": "off", "max_paths": len(corpus)}
    again, _ = explore("program.c", seeds="out/corpus", **options)
    name = "LLVMFuzzerTestOneInput"
    assert arms_covered(again)[name] == arms_covered(report)[name]


@needs_zig
def test_the_corpus_and_the_counts_survive_a_resume():
    Path("seeds").mkdir()
    Path("seeds/word").write_bytes(WORD)
    text = hashed().replace("size > 10 && data[10] == '!') abort()", 'size) puts("open")')
    first, _ = explore(
        written(text), sym_stdin=16, fuzz="only", seeds="seeds", timeout=1.5, out="out"
    )
    stored = json.loads(Path("out/report.json").read_text())["stats"]["fuzz"]
    assert stored["executions"] == first.stats.fuzz.executions > 0
    second, _ = explore(None, resume="out", fuzz="only", timeout=1)
    assert second.stats.fuzz.executions > first.stats.fuzz.executions
    assert any(data.startswith(WORD) for data in corpus_of("out").values())
    assert "by the fuzzer first" in Path("out/report.html").read_text()


def test_typed_inputs_are_stored_and_taken_back():
    module = """(module (func (export "f") (param i32 i64) (result i32)
      (if (i32.eq (local.get 0) (i32.const 4242)) (then
        (if (i64.eq (local.get 1) (i64.const 777777777777)) (then (return (i32.const 1))))))
      (i32.const 0)))"""
    explore(module, out="out")
    samples = [json.loads(data)["numbers"] for data in corpus_of("out").values()]
    assert [4242, 777777777777] in samples
    hidden = module.replace("(return (i32.const 1))", "unreachable")
    report, _ = explore(hidden, fuzz="only", seeds="out/corpus", fail_fast=True, timeout=120)
    assert [each.value for each in report.findings[0].inputs] == [4242, 777777777777]
