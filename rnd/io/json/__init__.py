"""Our own format, with a module for each problem."""
