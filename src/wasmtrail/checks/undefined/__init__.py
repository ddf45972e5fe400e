"""Undefined behaviour, as code that was compiled for UBSan reports it."""
