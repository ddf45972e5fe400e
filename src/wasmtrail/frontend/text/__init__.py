"""The text format, its dialects, and scripts."""
