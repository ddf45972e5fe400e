"""Whatever a file holds, loading gives a program whose bodies decode, or an `InputError`."""

import random
import re

import pytest

from wasmtrail.errors import InputError
from wasmtrail.frontend.load import load_module, load_program

ROUNDS = 2500
SCRIPT = r"""(module $lib binary "\00asm\01\00\00\00") (register "lib" $lib)
(module quote "(func)") ;; comment
(module $main (type $t (func (param i32) (result i32))) (@note "é")
  (import "a" "g" (global i32)) (memory $0 1) (memory 1 2) (table 4 funcref)
  (global (mut i64) (i64.add (i64.const -1) (i64.const 300)))
  (func $f (type $t) (local $v v128) (local f32 externref) (; block ;)
    (sym_assume (i32.lt_s (sym_int32 "x") (i32.symbolic (i32.const 8))))
    (local.set $v (v128.load8_lane 1 offset=200 3 (i32.const 0) (v128.const i64x2 1 2)))
    block loop local.get 0 br_table 0 1 end end
    (memory.init 1 2 (i32.const 0) (i32.const 0) (i32.const 1))
    (drop (select (result funcref) (ref.null func) (ref.func 1) (global.get 0)))
    (if (result i32) (call 0 (i32.trunc_sat_f32_s (f32.const 1.5)))
      (then (return_call_indirect (type 0) (i32.const 1) (i32.const 0)))
      (else (i32.load (alloc (i32.const 0) (i32.const 4))))))
  (func) (func (type 1)) (start 1) (export "f" (func 0))
  (elem (i32.const 0) 0 1) (elem funcref (ref.null func))
  (data $0 (i32.const 8) "y\00") (data $0 (i32.const 0) "") (data "passive"))
(assert_return (invoke $main "f" (i32.const 1)) (i32.const 0))
"""
TOKENS = re.findall(r'"[^"]*"|[()]|\s+|[^\s()"]+', SCRIPT)


def mutated_binary(binary, generator):
    data = bytearray(binary)
    for _ in range(generator.randint(1, 3)):
        position = generator.randrange(len(data))
        size = generator.choice((1, 1, 1, 1, 1, 1, 0, 2))
        data[position : position + size] = generator.randbytes(1)
    return bytes(data)


def mutated_text(generator):
    tokens = list(TOKENS)
    for _ in range(generator.randint(1, 2)):
        position = generator.randrange(len(tokens))
        stray = generator.choice(['"', "\\", "(;", ";;", "()", "\0", "é", "$", "(@", "9" * 30])
        tokens[position] = generator.choice(["", stray, *generator.choices(TOKENS, k=4)])
    return "".join(tokens).encode()


@pytest.mark.parametrize("kind", ["binary", "text", "bytes of text"])
def test_mutations(kind):
    generator = random.Random(kind)
    binary = load_module(SCRIPT.encode(), "seed").binary
    mutate = {
        "binary": lambda: mutated_binary(binary, generator),
        "text": lambda: mutated_text(generator),
        "bytes of text": lambda: mutated_binary(SCRIPT.encode(), generator),
    }[kind]
    loaded = 0
    for _ in range(ROUNDS):
        try:
            module = load_program(mutate(), "mutant").main
        except InputError as error:
            assert str(error).isprintable()
            continue
        loaded += 1
        for index, code in module.code.items():
            assert code.decode().instructions[-1] == ("end", (), code.end - 1)
            module.local_names(index)
    assert 0 < loaded < ROUNDS
