"""Cutting planes on capacities: cut-set, partition, mixed-integer rounding and survivable inequalities."""
