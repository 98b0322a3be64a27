"""What a table's columns say about a problem."""
