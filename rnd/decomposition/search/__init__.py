"""The search for a given number of paths and a given weight."""
