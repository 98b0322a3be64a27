"""The moves for the paper's model, in which every unit has one price. They are the fastest."""
