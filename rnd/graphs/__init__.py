"""Graph algorithms on plain arrays, shared by the problems. Private."""
