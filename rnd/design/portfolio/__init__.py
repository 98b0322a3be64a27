"""The portfolio of `auto`: its table of subsolvers, and the scheduler that shares the time and threads among them."""
