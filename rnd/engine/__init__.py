"""The machinery of a run: its clock, its best solution, its deadline, child processes and compiled code. Private."""
