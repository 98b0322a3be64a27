"""Compiled code for point-to-point traffic."""
