"""The graph that the methods work on, and the `Job` that each starts from."""
