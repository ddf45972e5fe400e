"""What every instruction means, written once for the interpreter and the compiler."""
