"""The moves for any design: costs that rise in steps, one-way edges and supply."""
