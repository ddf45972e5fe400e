"""Modules whose execution trees are known."""


def independent_branches(count, *, body="", failing=None, declarations=""):
    """One path for each value of the low `count` bits of x, which it returns."""
    branches = "".join(
        f"""(if (i32.and (local.get $x) (i32.const {1 << bit})) (then
              (local.set $seen (i32.or (local.get $seen) (i32.const {1 << bit})))
              {body.format(bit=bit, page=bit << 16)}))"""
        for bit in range(count)
    )
    fail = "" if failing is None else f"(if ({failing}) (then unreachable))"
    return f"""(module {declarations}
      (func $spin (param $n i32)
        (loop $again (br_if $again (local.tee $n (i32.sub (local.get $n) (i32.const 1))))))
      (func (export "main") (param $x i32) (result i32) (local $seen i32)
        {branches} {fail} (local.get $seen)))"""


def slow_tree(count, turns=300_000):
    """Its paths with all three low bits set fail. Each takes a while."""
    failing = "i32.eq (i32.and (local.get $seen) (i32.const 7)) (i32.const 7)"
    spin = f"(call $spin (i32.const {turns}))"
    return independent_branches(count, body=spin, failing=failing)


def low_bits(tests, count):
    return sorted(test.inputs[0].value % (1 << count) for test in tests)


def beside_an_easy_bug(hard, *, hard_first):
    """`hard` and a bug lie on the two sides of a branch. The first run has `choice` at zero."""
    bug = "(if (i64.eq (local.get $p) (i64.const 77)) (then unreachable))"
    then, otherwise = (bug, hard) if hard_first else (hard, bug)
    return f"""(module (func (export "main") (param $choice i32) (param $p i64) (param $q i64)
      (if (local.get $choice) (then {then}) (else {otherwise}))))"""


CONTRADICTION = """(module (import "wasmtrail" "assume" (func (param i32)))
  (func (export "f") (call 0 (i32.const 0))))"""
ENDLESS_LOOP = "(loop $forever (br $forever))"
ENDLESS_TERM = """(loop $forever
  (local.set $p (i64.mul (i64.xor (local.get $p) (local.get $q)) (local.get $p))) (br $forever))"""
# The product of the primes 1500450271 and 1827364529.
FACTORING = """(if (i32.and
  (i32.and (i64.lt_u (local.get $p) (i64.const 0x80000000))
           (i64.lt_u (local.get $q) (i64.const 0x80000000)))
  (i64.eq (i64.mul (local.get $p) (local.get $q)) (i64.const 2741869602753837359)))
  (then (drop (i32.div_u (i32.const 1) (i32.const 0)))))"""
# Every value of q is a path of its own, each deeper than the last.
ENDLESS_DESCENT = """(local.set $p (i64.const 0)) (loop $again (br_if $again
  (i64.lt_u (local.tee $p (i64.add (local.get $p) (i64.const 1))) (local.get $q))))"""
# No path ends, and each turn of each makes another.
ENDLESS_DECISIONS = """(local.set $p (i64.const 0)) (loop $forever
  (if (i64.eq (local.tee $p (i64.add (local.get $p) (i64.const 1))) (local.get $q)) (then nop))
  (br $forever))"""


def counting_input(length, failing_count):
    """Counts the letters a on standard input, and fails if there are that many."""
    return f"""(module
      (import "wasi_snapshot_preview1" "fd_read" (func $read (param i32 i32 i32 i32) (result i32)))
      (memory (export "memory") 1)
      (func (export "_start") (local $at i32) (local $count i32)
        (i32.store (i32.const 0) (i32.const 16)) (i32.store (i32.const 4) (i32.const {length}))
        (drop (call $read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 8)))
        (loop $next
          (if (i32.eq (i32.load8_u offset=16 (local.get $at)) (i32.const 97))
            (then (local.set $count (i32.add (local.get $count) (i32.const 1)))))
          (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 1)))
                                 (i32.const {length}))))
        (if (i32.eq (local.get $count) (i32.const {failing_count})) (then unreachable))))"""
