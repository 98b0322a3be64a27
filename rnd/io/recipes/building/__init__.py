"""Builds the problem that a recipe describes. Nothing here looks at what a header says."""
