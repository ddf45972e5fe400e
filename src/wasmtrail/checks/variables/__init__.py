"""Local and global variables, constants, and the null pointer."""
