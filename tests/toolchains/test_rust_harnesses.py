"""Every harness of a crate runs as its own tool would build it, or else the verdict names it."""

import json
from pathlib import Path

import pytest

from tests.c_programs import needs_rust
from tests.support import explore
from tests.toolchains.rust_projects import manifest, needs_cargo, results, write
from wasmtrail.errors import InputError

pytestmark = [needs_rust, pytest.mark.usefixtures("in_empty_directory")]

MODE = """pub fn mode() -> &'static str {
    match (cfg!(kani), cfg!(fuzzing)) {
        (false, false) => "plain", (true, false) => "kani", (false, true) => "fuzzing", _ => "both",
    }
}
"""
PROOF = '#[cfg(kani)] #[kani::proof] fn check() { panic!("proof {}", mode()) }\n'
MAIN = 'fn main() { panic!("main {}", mode()) }\n'
TARGET = 'libfuzzer_sys::fuzz_target!(|_data: &[u8]| { panic!("target {}", mode()) });\n'


def test_proofs_run_beside_main():
    exits = 'fn main() { if wasmtrail::any() { std::process::exit(1) } panic!("main {}", mode()) }'
    write({"a.rs": MODE + PROOF + exits})
    assert results("a.rs") == ({"proof kani", "main plain"}, [])
    assert results("a.rs", entry="main") == ({"main plain"}, [])
    assert results("a.rs", entry="check") == ({"proof kani"}, [])


def test_proofs_run_beside_a_fuzz_target_and_main_is_named():
    text = f"#![cfg_attr(fuzzing, no_main)] {MODE} {PROOF} {TARGET} #[cfg(not(fuzzing))] {MAIN}"
    write({"a.rs": text})
    left = "main of a.rs cannot run beside its fuzz target; run it with --entry main"
    assert results("a.rs", sym_stdin=1) == ({"proof kani", "target fuzzing"}, [("not-run", left)])
    assert results("a.rs", entry="main") == ({"main plain"}, [])


def test_a_fuzz_target_that_main_hides_is_named():
    write({"a.rs": f"{MODE} {MAIN} {TARGET}"})
    try:
        found = results("a.rs", sym_stdin=1)
    except InputError as error:
        assert "#![no_main]" in str(error)  # Later compilers refuse a second entry.
    else:
        left = "main of a.rs hides its fuzz target; add #![no_main]"
        assert found == ({"main plain"}, [("not-run", left)])


def test_a_program_that_cannot_be_linked_to_the_proofs_is_named():
    write({"a.rs": f'{MODE} {PROOF} {MAIN} #[no_mangle] pub extern "C" fn in_both() {{}}'})
    left = "main of a.rs cannot run beside the proofs; run it with --entry main"
    assert results("a.rs") == ({"proof kani"}, [("not-run", left)])


@needs_cargo
def test_the_proofs_of_every_target_of_a_package_run():
    def proof(label):
        panic = f'panic!("{label} {{}}", below::mode())'
        return f"#[cfg(kani)] #[kani::proof] fn check() {{ {panic} }}\n"

    write(
        {
            "below/Cargo.toml": manifest("below"),
            "below/src/lib.rs": MODE + "#[cfg(kani)] #[kani::proof] fn other() { kani::absent() }",
            "p/Cargo.toml": manifest("p", '[dependencies]\nbelow = { path = "../below" }'),
            "p/src/lib.rs": "pub use below::mode;" + proof("library"),
            "p/src/main.rs": "use p::mode;" + proof("program") + MAIN,
            "p/tests/outside.rs": proof("test"),
        }
    )
    proofs = {"library kani", "program kani"}
    assert results("p") == ({*proofs, "test kani", "main plain"}, [])
    assert results("p/src/main.rs") == ({"program kani", "main plain"}, [])
    Path("p/tests/outside.rs").unlink()
    write({"p/src/bin/broken.rs": "fn main() { absent() }"})
    found, gaps = results("p")
    assert (found, {reason for reason, _ in gaps}) == (proofs, {"not-run"})
    assert [message.split(",")[0] for _, message in gaps] == [
        "p/src/bin/broken.rs may have proofs",
        "the program p/src/bin/broken.rs was not run",
        "the program p/src/main.rs was not run",
    ]


@needs_cargo
def test_a_fuzz_package_follows_its_lock_file_and_its_cfg_reaches_dependencies():
    files = {
        "f/Cargo.toml": manifest("f", '[dependencies]\nlibfuzzer-sys = "0.4"\nbelow = "1"'),
        "f/.cargo/config.toml": """[source.crates-io]\nreplace-with = "here"
            [source.here]\ndirectory = "../crates"\n""",
        "f/src/main.rs": """#![no_main]
            libfuzzer_sys::fuzz_target!(|_data| panic!("{} {}", below::VERSION, below::mode()));""",
    }
    for version in ("1.0.0", "1.1.0"):
        files |= {
            f"crates/{version}/Cargo.toml": manifest("below", version=version),
            f"crates/{version}/.cargo-checksum.json": json.dumps({"files": {}}),
            f"crates/{version}/src/lib.rs": f'{MODE} pub const VERSION: &str = "{version}";',
        }
    write(files)
    assert results("f", sym_stdin=1) == ({"1.1.0 fuzzing"}, [])
    registry = "registry+https://github.com/rust-lang/crates.io-index"
    lock = f'version = 3\n[[package]]\nname = "below"\nversion = "1.0.0"\nsource = "{registry}"'
    write({"f/Cargo.lock": lock})
    assert results("f", sym_stdin=1) == ({"1.0.0 fuzzing"}, [])


def test_proofs_that_wait_exit_or_check_nothing():
    write(
        {
            "a.rs": """
            use std::{future::Future, pin::Pin, task::{Context, Poll}};
            struct Later(bool);
            impl Future for Later {
                type Output = ();
                fn poll(mut self: Pin<&mut Self>, _: &mut Context) -> Poll<()> {
                    self.0 = !self.0;
                    if !self.0 { Poll::Ready(()) } else { Poll::Pending }
                }
            }
            macro_rules! proof { ($item:item) => { #[kani::proof] $item } }
            proof! { pub(crate) async fn waits() { Later(false).await; panic!("awoke") } }
            #[kani::proof] fn exits() { if kani::any() { std::process::exit(0) } }
            #[kani::proof] fn a_empty() { kani::any_where(|n: &u8| *n > 9 && *n < 3); panic!() }
            #[kani::proof] fn z_empty() { kani::assume(false) }
            #[kani::proof] fn narrow() { kani::any_where(|n: &u32| *n == 77); }
            #[kani::proof] #[kani::should_panic] fn refused() {}
            """
        }
    )
    empty = "no input meets the assumptions of the proof a::{}_empty, so it checks nothing"
    gaps = [
        ("unmodelled-call", "kani::should_panic is not supported"),
        *(("vacuous", empty.format(letter)) for letter in "az"),
    ]
    expected = {"awoke", "the proof called exit, and did not return"}, gaps
    assert results("a.rs") == expected
    stopped, _ = explore(Path("a.rs"), max_paths=2, out="out")
    assert "vacuous" not in {gap.reason for gap in stopped.incomplete}
    for _ in range(2):
        resumed, _ = explore(None, resume="out")
        assert sorted((gap.reason, gap.message) for gap in resumed.incomplete) == gaps


def test_the_derive_makes_every_variant():
    declarations = """
        use std::marker::PhantomData;
        const N: isize = 1;
        const fn two<A, B, C>() -> isize { 20 }
        trait Has<A, B> { const K: isize = 30; type Int; }
        impl<A, B> Has<A, B> for () { type Int = isize; }
        type Int<A, B> = <() as Has<A, B>>::Int;
        #[derive(kani::Arbitrary)]
        pub(crate) enum Numbers {
            A = N << 1, B = (N < 3) as isize, C = two::<u8, Vec<u8>, fn() -> u8>() << 2,
            #[cfg(any())] Absent = 9, #[doc = "<"] #[allow(unused)] D = <() as Has<u8, u8>>::K,
            E = 64 >> N, F = 5 as Int<u8, u8>, G = N << <() as Has<u8, u8>>::K >> 20,
            H = if N <= 2 { 7 } else { 8 }, r#Last = -N,
        }
        #[derive(kani::Arbitrary)]
        enum Generic<'a, T: Has<u8, u8, Int = isize> = (), const M: usize = { 1 << 1 }>
        where T: 'a, fn() -> T: Copy, [u8; M]: Sized {
            A(PhantomData<fn(u8, &'a T) -> Vec<T>>, T),
            B { #[cfg(any())] absent: Absent, r#in: Result<(), ()>, all: [(); M] },
            C
        }
        macro_rules! declare { ($(#[$m:meta])* $seen:vis $name:ident: $($v:ident = $n:expr),*) => {
            #[derive(kani::Arbitrary)] $(#[$m])* $seen enum $name { $($v = $n),* }
            #[derive(kani::Arbitrary)] $seen struct Wrapper { $seen inner: $name }
        } }
        declare!(#[repr(i8)] pub Made: A = N as i8 | 2, B = 1 << 2, C = 9);
        #[derive(kani::Arbitrary)] struct Unit;
        #[derive(kani::Arbitrary)]
        struct Tuple<T>(pub(crate) Unit, T) where [u8; { 1 }]: Sized, T: Copy,;
    """
    variants = {
        "kani::any::<Numbers>()": [f"Numbers::{name}" for name in (*"ABCDEFGH", "Last")],
        "kani::any::<Generic>()": [f"Generic::{name}" for name in "ABC"],
        "kani::any::<(Wrapper, Tuple<()>)>().0.inner": [f"Made::{name}" for name in "ABC"],
    }
    for number, (value, names) in enumerate(variants.items()):
        arms = "".join(f'{name} {{ .. }} => panic!("{name}"),\n' for name in names)
        declarations += f"#[kani::proof] fn proof{number}() {{ match {value} {{ {arms} }} }}"
    write({"a.rs": declarations})
    assert results("a.rs") == ({name for names in variants.values() for name in names}, [])
