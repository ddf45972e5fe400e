"""Takes one input down one path, on one machine."""
