"""Runs one input down one path of the program."""
