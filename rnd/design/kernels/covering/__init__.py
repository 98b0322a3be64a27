"""Anneals the capacities against a pool of inequalities, and tests exactly only what passes those."""
