"""Results as people and scripts read them: the terminal, JSON, HTML, SARIF and lcov."""
