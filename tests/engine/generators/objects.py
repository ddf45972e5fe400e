"""Random code with exceptions, structs and arrays."""

DECLARATIONS = """
(tag $e0 (param i32))
(tag $e1 (param i32))
(type $node (sub (struct (field $number (mut i32)) (field $next (mut anyref)))))
(type $fork (sub $node (struct (field (mut i32)) (field (mut anyref)) (field $small (mut i8)))))
(type $shorts (array (mut i16)))
(type $list (array (mut anyref)))
(type $garbage (array i64))
(func $digest (param $it anyref) (param $depth i32) (result i32) (local $at i32) (local $sum i32)
  (if (i32.eqz (local.get $depth)) (then (return (i32.const 1))))
  (local.set $depth (i32.sub (local.get $depth) (i32.const 1)))
  (block $other (result anyref)
    (return (i32.add (struct.get $node $number
        (br_on_cast_fail $other anyref (ref $node) (local.get $it)))
      (i32.mul (i32.const 31)
        (call $digest (struct.get $node $next (ref.cast (ref $node) (local.get $it)))
          (local.get $depth))))))
  (block $small (param anyref) (result (ref i31))
    (br_on_cast $small anyref (ref i31))
    (block $null (param anyref)
      (br_on_null $null)
      (return (array.len (ref.cast (ref array)))))
    (return (i32.const -7)))
  i31.get_s)
(func $litter (local $left i32)
  (drop (array.new_default $garbage (i32.const 140000)))
  (local.set $left (i32.const 6))
  (loop
    (drop (array.new $shorts (i32.const -1) (i32.const 4)))
    (br_if 0 (local.tee $left (i32.sub (local.get $left) (i32.const 1))))))
"""
FROM_I32 = (
    ["ref.i31"],
    ["global.get $anyref", "struct.new $node"],
    ["i32.const 3", "i32.and", "i32.const 1", "i32.add", "array.new_default $shorts"],
)
CONSTANTS = (
    "ref.null any",
    "ref.i31 (i32.const -5)",
    "struct.new $node (i32.const 9) (ref.null any)",
    "struct.new $fork (i32.const 4) (struct.new_default $node) (i32.const 300)",
    "array.new_fixed $list 2 (struct.new_default $fork) (ref.i31 (i32.const 1))",
)


class Objects:
    """Moves for `Body`."""

    def _new_object(self, depth):
        kind = self._random.choice(("node", "fork", "shorts", "list", "round trip"))
        if kind in ("node", "fork"):
            self._values(("i32", "anyref", "i32")[: 2 + (kind == "fork")], depth)
            self._emit(f"struct.new ${kind}")
        elif kind == "round trip":
            self._value("anyref", depth)
            self._emit("extern.convert_any", "any.convert_extern")
        else:
            self._value("i32" if kind == "shorts" else "anyref", depth)
            self._small(3, 4)
            self._emit(f"array.new ${kind}")

    def _as(self, type):
        """A reference of this type: some value if it has it, and else a new object."""
        self._value("anyref")
        if self._is_risky():
            self._emit(f"ref.cast (ref null ${type})")
            return
        fresh = (
            "struct.new_default" if type in ("node", "fork") else "i32.const 8 array.new_default"
        )
        self._emit(
            f"block (param anyref) (result (ref ${type}))",
            f"br_on_cast 0 anyref (ref ${type})",
            f"drop {fresh} ${type} local.tee {self._local('anyref')} ref.cast (ref ${type})",
            "end",
        )

    def _index(self):
        self._small(7 if self._is_risky() else 1)

    def _use_struct(self, depth):
        type, field, value = self._random.choice(
            (("node", "$number", "i32"), ("node", "$next", "anyref"), ("fork", "$small", "i32"))
        )
        self._as(type)
        if self._chance(0.5):
            self._value(value)
            self._emit(f"struct.set ${type} {field}")
            return ()
        sign = self._random.choice(("_s", "_u")) * (type == "fork")
        self._emit(f"struct.get{sign} ${type} {field}")
        return (value,)

    def _use_array(self, depth):
        type, value = self._random.choice((("shorts", "i32"), ("list", "anyref")))
        verb = self._random.choice(("get", "get", "set", "set", "fill", "copy"))
        self._as(type)
        self._index()
        if verb == "get":
            self._emit(f"array.get{'_s' * (value == 'i32')} ${type}")
            return (value,)
        if verb == "copy":
            self._as(type)
            self._index()
        else:
            self._value(value)
        if verb != "set":
            self._index()
        self._emit(f"array.{verb}" + f" ${type}" * (1 + (verb == "copy")))
        return ()

    def _compare_objects(self, depth):
        for _ in range(2):
            self._value("anyref")
            self._emit("ref.cast eqref")
        self._emit("ref.eq")
        return ("i32",)

    def _collect(self, depth):
        """Uses up the allowance, and then overwrites whatever the collector freed."""
        self._emit("call $litter")

    def _throw(self, depth):
        self._condition()
        with self._construct("if", (), ()):
            self._value("i32")
            self._emit(f"throw $e{self._random.randrange(2)}")

    def _try(self, depth):
        """Both forms have the same labels, and draw the same random numbers."""
        results, tag = self._types(0, 2), self._random.choice(("$e0", "$e1", None, None))
        payload, legacy = ("i32",) * bool(tag), self._plan.is_legacy
        type, slot = f"(result {' '.join(results)})", f"$caught{len(self._labels)}"
        self._exception_locals.add(slot)
        with self._construct("try" if legacy else "block", (), results):
            self._emit(f"block {type}" if legacy else f"block (result {' '.join(payload)} exnref)")
            self._labels.insert(0, None)
            clause = f"(catch_ref {tag} 0)" if tag else "(catch_all_ref 0)"
            with self._construct(
                "block" if legacy else "try_table", (), results, clause * (not legacy)
            ):
                self._sequence((), results, depth, moves=self._random.randint(1, 3))
                self._call(depth) if self._chance(0.6) else self._throw(depth)
                self._values(results)
                self._emit("br 0")
            self._labels.pop(0)
            if legacy:
                self._emit("end", f"catch {tag}" if tag else "catch_all")
            else:
                self._emit("br 1", "end", f"local.set {slot}")
            self._sequence(payload, results, depth)
            if self._chance(0.3):
                self._emit("rethrow 0" if legacy else f"local.get {slot} throw_ref")
        return results
