"""Builds Rust files and Cargo packages for WASI, with the crates that harnesses use."""
