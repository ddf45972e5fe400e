"""Models of functions in libc, libc++ and Rust's standard library, which a module has linked in."""
