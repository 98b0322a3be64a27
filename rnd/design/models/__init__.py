"""The MIP formulations, as sparse matrices."""
