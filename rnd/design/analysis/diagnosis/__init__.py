"""What a network cannot carry, and where. The methods use none of this code."""
