from pathlib import Path

import pytest

from tests.c_programs import needs_rust
from tests.support import explore
from tests.toolchains.rust_projects import needs_cargo, write
from wasmtrail.errors import InputError, UsageError

pytestmark = [needs_rust, pytest.mark.usefixtures("in_empty_directory")]

LIBRARY = """
pub fn ratio(data: &[u8]) -> u8 { if data.len() == 2 { data[0] / data[1] } else { 0 } }
#[cfg(kani)]
#[kani::proof]
fn check() { ratio(&kani::any::<[u8; 2]>()); }
"""


def panics(source, **options):
    report, _ = explore(Path(source), **options)
    assert report.complete
    return {(each.message, each.place.file, each.place.line) for each in report.findings}


def test_a_program_has_overflow_checks_and_our_crate():
    write(
        {
            "a-b.rs": """fn main() {
                let (x, text): (u8, _) = (wasmtrail::any(), wasmtrail::string(1));
                wasmtrail::assume(x < 255 || cfg!(wide));
                assert!(x + 1 > 0 && text.is_ascii());
            }"""
        }
    )
    assert panics("a-b.rs") == set()
    overflow = "panicked: attempt to add with overflow"
    assert panics("a-b.rs", defines=["wide"]) == {(overflow, "a-b.rs", 4)}


def test_a_function_of_a_library_reads_past_its_buffer():
    text = '#[no_mangle] pub unsafe extern "C" fn last(p: *const u8, n: usize) -> u8 { *p.add(n) }'
    write({"lib.rs": text})
    report, _ = explore(Path("lib.rs"), entry="last", args=["buffer:2", "length"])
    assert [finding.kind for finding in report.findings] == ["heap-overflow"]
    with pytest.raises(InputError, match="has no proof first, and no"):
        explore(Path("lib.rs"), entry="first")


def test_kani():
    write(
        {
            "proofs.rs": """
            #[derive(kani::Arbitrary)]
            enum Shape<T: Copy = u8> { Dot, /** Long. */ Line(T, Option<char>), Box { w: T } }
            #[derive(kani::Arbitrary)]
            pub struct Many<T, const N: usize>(pub [T; N], Pair) where T: Copy;
            #[derive(kani::Arbitrary)]
            struct Pair { pub(crate) a: Result<bool, (i8, i64)>, b: std::num::NonZeroU8 }
            mod inner {
                #[kani::proof] #[kani::unwind(3)]
                fn fails() {
                    if let super::Shape::<u8>::Box { w } = kani::any() { assert!(w != 9) }
                }
            }
            #[kani::proof]
            fn holds() {
                let many: Many<u8, 2> = kani::any();
                let small = kani::any_where(|n: &i16| *n > 0);
                kani::cover!(small == 3);
                assert!(many.1.b.get() != 0 && small > 0);
                assert!(kani::vec::any_vec::<u8, 2>().len() < 3);
            }
            #[kani::proof] #[kani::should_panic]
            fn inverted() {}
            """
        }
    )
    report, _ = explore(Path("proofs.rs"))
    assert [finding.message for finding in report.findings] == [
        "panicked: assertion failed: w != 9"
    ]
    assert [gap.message for gap in report.incomplete] == ["kani::should_panic is not supported"]
    assert panics("proofs.rs", entry="holds") == set()


@needs_cargo
def test_a_package_and_its_fuzz_target():
    files = {
        "p/Cargo.toml": '[package]\nname = "my-ratio"\nversion = "0.1.0"\nedition = "2018"',
        "p/src/lib.rs": LIBRARY,
        "p/fuzz/Cargo.toml": """[package]\nname = "fuzz"\nversion = "0.0.0"\nedition = "2021"
            [workspace]
            [dependencies]\nlibfuzzer-sys = "0.4"\nmy-ratio = { path = ".." }
            [[bin]]\nname = "divide"\npath = "fuzz_targets/divide.rs"\n""",
        "p/fuzz/fuzz_targets/divide.rs": """#![no_main]
            libfuzzer_sys::fuzz_target!(|data: &[u8]| { assert!(my_ratio::ratio(data) < 255) });""",
    }
    write(files)
    by_zero = "panicked: attempt to divide by zero", "p/src/lib.rs", 2
    assert panics("p") == {by_zero}
    found = panics("p/fuzz/fuzz_targets/divide.rs", sym_stdin=2)
    assert (by_zero in found, len(found)) == (True, 2)
    assert {str(path) for path in Path("p").rglob("*.*")} <= {*files, "p/Cargo.lock"}


def test_errors_have_a_place():
    write({"bad.rs": "fn main() {\n  missing();\n}"})
    with pytest.raises(InputError, match=r"^bad\.rs:2:3: cannot find function `missing`"):
        explore(Path("bad.rs"))


def test_a_missing_target_says_what_to_install(monkeypatch):
    write({"rustc": "#!/bin/sh\necho /absent", "main.rs": "fn main() {}"})
    Path("rustc").chmod(0o755)
    monkeypatch.setenv("RUSTC", str(Path("rustc").absolute()))
    with pytest.raises(UsageError, match="rustup target add wasm32-wasip1"):
        explore(Path("main.rs"))
