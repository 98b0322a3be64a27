"""What a network cannot carry, and where. The methods share none of this."""
