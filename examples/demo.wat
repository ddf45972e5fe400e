;; Four paths, one of which fails: for example with x = 3 and y = 4.
(module
  (import "wasmtrail" "assert" (func $assert (param i32)))
  (func $main (export "main") (param $x i32) (param $y i32)
    (if (i32.le_s (local.get $x) (i32.const 0)) (then (return)))
    (if (i32.le_s (local.get $y) (i32.const 0)) (then (return)))
    (call $assert
      (i32.ne
        (i32.add
          (i32.mul (local.get $x) (local.get $x))
          (i32.mul (local.get $y) (local.get $y)))
        (i32.const 25)))))
