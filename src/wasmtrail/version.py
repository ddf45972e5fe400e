"""The version of wasmtrail."""

VERSION = "0.1.0"
