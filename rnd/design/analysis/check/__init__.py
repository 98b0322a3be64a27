"""Checks designs against the problem alone. The methods use none of this code."""
