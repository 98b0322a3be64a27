"""Solutions and stress tests as tables."""
