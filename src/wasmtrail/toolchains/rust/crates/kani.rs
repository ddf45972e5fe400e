//! Runs proof harnesses written for Kani.
#![no_std]

extern crate alloc;

use core::future::Future;
use core::pin::Pin;
use core::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};
pub use kani_macros::*;
pub use wasmtrail::{any, assume, Arbitrary};

/// Not inlined, as the check for leaks knows an orderly exit by this name.
#[doc(hidden)]
#[inline(never)]
pub fn end_of_proof() -> ! {
    unsafe { wasmtrail::host::exit(0) }
}

/// Leaves the verdict incomplete. The message ends in a zero.
#[doc(hidden)]
pub fn refuse(message: &[u8]) -> ! {
    unsafe { wasmtrail::host::unsupported(message.as_ptr()) }
}

/// Polls until the future is ready, whether or not it was woken, as Kani does.
pub fn block_on<F: Future>(mut future: F) -> F::Output {
    static IDLE: RawWakerVTable = RawWakerVTable::new(|_| idle(), |_| (), |_| (), |_| ());
    fn idle() -> RawWaker {
        RawWaker::new(core::ptr::null(), &IDLE)
    }
    let waker = unsafe { Waker::from_raw(idle()) };
    loop {
        // The future stays where it is until it is dropped.
        let pinned = unsafe { Pin::new_unchecked(&mut future) };
        if let Poll::Ready(output) = pinned.poll(&mut Context::from_waker(&waker)) {
            return output;
        }
    }
}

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
