"""Bounds for any design: dual ascent, and an LP of rounded and directed cuts."""
