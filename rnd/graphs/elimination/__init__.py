"""Finds the sets of nodes that an uncertainty set leaves short, by eliminating nodes one by one."""
