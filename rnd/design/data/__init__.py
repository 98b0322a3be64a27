"""The parts of `Design`: its amounts, what it can buy, and the checks on its arguments."""
