"""What each compiler's modules expect of their host, and how they tell of a failure."""
