;; A library with no main function, like most modules. docs/modules.md explores it.
(module
  (memory (export "memory") 1)

  ;; Returns a handle. The reader's state is the type of the last record.
  (func (export "reader_new") (result i32)
    (i32.const 16))

  ;; A record is a type, a size, and that many bytes. Returns the last of them, or -1.
  (func (export "reader_feed") (param $reader i32) (param $data i32) (param $length i32) (result i32)
    (local $size i32)
    (if (i32.lt_u (local.get $length) (i32.const 2)) (then (return (i32.const -1))))
    (i32.store (local.get $reader) (i32.load8_u (local.get $data)))
    (local.set $size (i32.load8_u offset=1 (local.get $data)))
    ;; The bug: the type and the size take up two bytes too.
    (if (i32.ge_u (local.get $size) (local.get $length)) (then (return (i32.const -1))))
    (i32.load8_u offset=1 (i32.add (local.get $data) (local.get $size)))))
