"""The parts of `auto`: what guides its search, how its bound rises, and how they share the time and threads."""
