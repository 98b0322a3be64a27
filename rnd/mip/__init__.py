"""One sparse model type, and the solvers that take it. Private."""
