//! Runs fuzz targets written for cargo-fuzz, where they take bytes.

/// What a target may return. It has no effect here.
#[derive(Debug)]
pub enum Corpus {
    Keep,
    Reject,
}

/// The input, in a block of exactly its size.
#[doc(hidden)]
pub fn input() -> Vec<u8> {
    unsafe {
        let mut data = vec![0; wasmtrail::host::fuzz_length()];
        wasmtrail::host::fuzz_data(data.as_mut_ptr(), data.len());
        data
    }
}

#[macro_export]
macro_rules! fuzz_target {
    (init: $init:expr, |$data:ident $(: &[u8])?| -> $result:ty $body:block) => {
        #[cfg(fuzzing)]
        const _: () = {
            // What libc's `_start` calls.
            #[no_mangle]
            extern "C" fn __main_void() -> i32 {
                fn fuzz_target($data: &[u8]) -> $result {
                    $body
                }
                $init;
                let _ = fuzz_target(&$crate::input());
                0
            }
        };
    };
    (init: $init:expr, |$data:ident $(: &[u8])?| $body:expr) => {
        $crate::fuzz_target!(init: $init, |$data| -> () { $body });
    };
    (init: $($other:tt)*) => {
        compile_error!("wasmtrail runs only fuzz targets that take `&[u8]`");
    };
    ($($target:tt)*) => {
        $crate::fuzz_target!(init: (), $($target)*);
    };
}
