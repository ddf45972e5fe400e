//! Runs proof harnesses written for Kani.
#![no_std]

extern crate alloc;

pub use kani_macros::*;
pub use wasmtrail::{any, assume, host, Arbitrary};

pub fn any_where<T: Arbitrary, F: FnOnce(&T) -> bool>(condition: F) -> T {
    let value = any();
    assume(condition(&value));
    value
}

#[track_caller]
pub fn assert(condition: bool, message: &'static str) {
    core::assert!(condition, "{}", message);
}

/// Whether a condition can be met is not reported.
pub fn cover(_condition: bool, _message: &'static str) {}

#[macro_export]
macro_rules! cover {
    () => {};
    ($condition:expr $(, $message:expr)? $(,)?) => {
        $crate::cover($condition, "")
    };
}

#[macro_export]
macro_rules! implies {
    ($premise:expr => $conclusion:expr) => {
        !($premise) || ($conclusion)
    };
}

pub mod vec {
    use super::{any, Arbitrary};
    use alloc::vec::Vec;

    pub fn any_vec<T: Arbitrary, const MOST: usize>() -> Vec<T> {
        (0..wasmtrail::length(MOST)).map(|_| any()).collect()
    }

    pub fn exact_vec<T: Arbitrary, const LENGTH: usize>() -> Vec<T> {
        any::<[T; LENGTH]>().into()
    }
}

pub mod slice {
    fn any_range(length: usize) -> core::ops::Range<usize> {
        let end = wasmtrail::length(length);
        wasmtrail::length(end)..end
    }

    pub fn any_slice_of_array<T, const N: usize>(array: &[T; N]) -> &[T] {
        &array[any_range(N)]
    }

    pub fn any_slice_of_array_mut<T, const N: usize>(array: &mut [T; N]) -> &mut [T] {
        &mut array[any_range(N)]
    }
}
