"""Routing the scenarios, on the whole graph or on parts of it."""
