"""Cutting planes on capacities: cut-set, partition, {0, ½}, mixed-integer rounding and survivable inequalities."""
