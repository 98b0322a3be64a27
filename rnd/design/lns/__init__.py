"""Large neighbourhood search: one annealing driver, and the walks that plug into it."""
