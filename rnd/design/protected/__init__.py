"""Designs that must do without some edges: any one that fails, and those that are out in a scenario."""
