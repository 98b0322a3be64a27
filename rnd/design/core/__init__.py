"""What every method works on: the problem in whole numbers, narrowed, with a first design."""
