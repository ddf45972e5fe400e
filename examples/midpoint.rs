//! A library with a proof harness, as written for Kani. docs/rust.md explores it.

pub fn midpoint(low: u32, high: u32) -> u32 {
    (low + high) / 2 // The bug: the sum may not fit.
}

#[cfg(kani)]
#[kani::proof]
fn lies_between() {
    let (low, high): (u32, u32) = kani::any();
    kani::assume(low <= high);
    assert!((low..=high).contains(&midpoint(low, high)));
}
