"""The paper's instance families, and cable networks as planners pose them."""
