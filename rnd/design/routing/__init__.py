"""Flows for one scenario at a time: min-cost routing, dispatch, and the same on parts of a large graph."""
