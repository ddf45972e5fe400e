//! Symbolic inputs and assumptions. Any panic is a finding, so `assert!` is the assertion.
#![no_std]

extern crate alloc;

use alloc::{boxed::Box, string::String, vec::Vec};
use core::marker::PhantomData;
use core::num;

/// The imports, for the crates that stand in for other tools'.
#[doc(hidden)]
pub mod host {
    #[link(wasm_import_module = "wasmtrail")]
    extern "C" {
        #[link_name = "i32"]
        pub fn any_i32() -> i32;
        #[link_name = "i64"]
        pub fn any_i64() -> i64;
        #[link_name = "f32"]
        pub fn any_f32() -> f32;
        #[link_name = "f64"]
        pub fn any_f64() -> f64;
        pub fn bytes(address: *mut u8, length: usize, name: *const u8);
        pub fn assume(condition: i32);
        pub fn unsupported(message: *const u8) -> !;
        pub fn exit(code: i32) -> !;
        pub fn fuzz_length() -> usize;
        pub fn fuzz_data(address: *mut u8, length: usize);
    }
}

/// A type of which every valid value can be made.
pub trait Arbitrary: Sized {
    fn any() -> Self;

    fn any_array<const N: usize>() -> [Self; N] {
        [(); N].map(|()| Self::any())
    }
}

/// A fresh input.
pub fn any<T: Arbitrary>() -> T {
    T::any()
}

/// Discards the inputs for which `condition` is false.
pub fn assume(condition: bool) {
    unsafe { host::assume(condition as i32) }
}

/// Overwrites `buffer` with a fresh input, which reports show as `name`.
pub fn fill(buffer: &mut [u8], name: &str) {
    let mut terminated = [0; 64];
    let length = name.len().min(terminated.len() - 1);
    terminated[..length].copy_from_slice(&name.as_bytes()[..length]);
    unsafe { host::bytes(buffer.as_mut_ptr(), buffer.len(), terminated.as_ptr()) }
}

/// Any number from 0 to `most`. Each is a path, so it can be a size at no cost to the solver.
pub fn length(most: usize) -> usize {
    let chosen: usize = any();
    assume(chosen <= most);
    // Volatile, so that the optimiser does not see that the result is `chosen` itself.
    (0..most).find(|each| unsafe { core::ptr::read_volatile(each) } == chosen).unwrap_or(most)
}

/// Up to `most` symbolic bytes, in a block of exactly their size.
pub fn bytes(most: usize) -> Vec<u8> {
    let mut buffer = alloc::vec![0; length(most)];
    fill(&mut buffer, "bytes");
    buffer
}

/// Any text of up to `most` bytes.
pub fn string(most: usize) -> String {
    String::from_utf8(bytes(most)).unwrap_or_else(|_| {
        assume(false);
        String::new()
    })
}

macro_rules! wide {
    ($($type:ty = $import:ident),*) => {$(
        impl Arbitrary for $type {
            fn any() -> Self {
                unsafe { host::$import() as $type }
            }
        }
    )*};
}
wide!(i32 = any_i32, u32 = any_i32, isize = any_i32, usize = any_i32);
wide!(i64 = any_i64, u64 = any_i64, f32 = any_f32, f64 = any_f64);

/// Constrained and not truncated, so that the value reported is the value the program saw.
fn within(least: i32, most: i32) -> i32 {
    let value: i32 = any();
    assume((least <= value) & (value <= most));
    value
}

macro_rules! narrow {
    ($($type:ty),*) => {$(
        impl Arbitrary for $type {
            fn any() -> Self {
                within(<$type>::MIN.into(), <$type>::MAX.into()) as $type
            }
        }
    )*};
}
narrow!(i8, i16, u16);

impl Arbitrary for u8 {
    fn any() -> Self {
        within(0, 255) as u8
    }

    fn any_array<const N: usize>() -> [u8; N] {
        let mut array = [0; N];
        fill(&mut array, "");
        array
    }
}

macro_rules! made_from {
    ($($type:ty = $value:expr;)*) => {$(
        impl Arbitrary for $type {
            fn any() -> Self {
                $value
            }
        }
    )*};
}
made_from! {
    () = ();
    bool = within(0, 1) != 0;
    u128 = any::<u64>() as u128 | (any::<u64>() as u128) << 64;
    i128 = any::<u128>() as i128;
    char = {
        let code = within(0, char::MAX as i32) as u32;
        assume(code >> 11 != 0xD800 >> 11);
        unsafe { char::from_u32_unchecked(code) }
    };
}

macro_rules! nonzero {
    ($($type:ident),*) => {made_from! {$(
        num::$type = {
            let value = any();
            assume(value != 0);
            unsafe { num::$type::new_unchecked(value) }
        };
    )*}};
}
nonzero!(NonZeroU8, NonZeroU16, NonZeroU32, NonZeroU64, NonZeroU128, NonZeroUsize);
nonzero!(NonZeroI8, NonZeroI16, NonZeroI32, NonZeroI64, NonZeroI128, NonZeroIsize);

impl<T: Arbitrary, const N: usize> Arbitrary for [T; N] {
    fn any() -> Self {
        T::any_array()
    }
}

impl<T: Arbitrary> Arbitrary for Option<T> {
    fn any() -> Self {
        any::<bool>().then(any)
    }
}

impl<T: Arbitrary, E: Arbitrary> Arbitrary for Result<T, E> {
    fn any() -> Self {
        any::<Option<T>>().ok_or_else(any)
    }
}

impl<T: Arbitrary> Arbitrary for Box<T> {
    fn any() -> Self {
        Box::new(any())
    }
}

impl<T: ?Sized> Arbitrary for PhantomData<T> {
    fn any() -> Self {
        PhantomData
    }
}

macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        impl<$first: Arbitrary, $($rest: Arbitrary),*> Arbitrary for ($first, $($rest),*) {
            fn any() -> Self {
                (any(), $(any::<$rest>()),*)
            }
        }
        tuples!($($rest)*);
    };
}
tuples!(A B C D E F G H I J K L);
