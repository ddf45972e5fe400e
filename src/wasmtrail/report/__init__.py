"""Shows results: on a terminal, and as HTML, SARIF and lcov."""
