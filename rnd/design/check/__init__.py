"""Checks designs against the problem alone. The methods share none of this code."""
