"""The compiled ruin-and-recreate moves. Each works on named tuples of arrays, and knows nothing of the run's state."""
