"""Moves that open, close or swap an edge, and then route every scenario again at its least running cost."""
