"""Decides what each import and entry argument is, and assembles the models."""
