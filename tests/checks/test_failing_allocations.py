"""A library that ends the program when an allocation is made to fail is not at fault."""

from tests.c_programs import needs_rust
from tests.support import explore

RUST = """
use std::{cell::RefCell, collections::*, mem::*};
thread_local! { static SEEN: RefCell<Vec<u8>> = RefCell::new(vec![1]); }
static mut KEPT: Option<&mut u32> = None;
fn hide<T>(value: T) -> T { unsafe { std::ptr::read_volatile(&*ManuallyDrop::new(value)) } }
fn main() {
    match wasmtrail::any::<u8>() {
        0 => println!("{:?} {:?}", hide(vec![Some(2u32), None]).clone(), std::env::var("A")),
        1 => drop((HashMap::from([(1, hide("a").to_owned())]), hide(BTreeMap::from([(1, 2)])))),
        2 => SEEN.with(|seen| seen.borrow_mut().push(std::io::stdin().lines().count() as u8)),
        3 => unsafe { std::ptr::write_volatile(&mut KEPT, Some(Box::leak(Box::new(1)))) },
        4 => hide(Vec::<u8>::new()).try_reserve(9).unwrap(), // unreachable
        5 => forget(hide(Box::new(1))), // memory-leak
        6 => unsafe { let layout = std::alloc::Layout::new::<u8>();
            std::alloc::handle_alloc_error(layout) }, // unreachable
        _ => (),
    }
}
"""
PROOF = """
#[kani::proof] fn frees() { println!("{:?}", std::env::var("A")); }
#[kani::proof] fn loses() { unsafe { Box::into_raw(Box::new(1)).write_volatile(2) } } // memory-leak
"""
CPP = """
#include <new>
#include <string>
#include <vector>
int main() {
  std::vector<std::string> lines(2, std::string(40, 'a'));
  int* number = nullptr;
  try { number = new int; } catch (std::bad_alloc&) {}
  *number = 1; // null-dereference
  delete number;
}
"""


def check(path, text, checks):
    """The findings are those that comments name."""
    path.write_text(text)
    report, _ = explore(path, checks=checks, fuzz="off")
    lines = enumerate(text.splitlines(), 1)
    expected = {(line.partition("// ")[2], number) for number, line in lines if "// " in line}
    assert {(each.kind, each.place.line) for each in report.findings} == expected
    assert report.complete


@needs_rust
def test_rust(tmp_path):
    check(tmp_path / "program.rs", RUST, ["all"])


@needs_rust
def test_a_proof(tmp_path):
    check(tmp_path / "proofs.rs", PROOF, ["all"])


def test_an_uncaught_bad_alloc(tmp_path):
    check(tmp_path / "program.cpp", CPP, ["allocation-failure"])
