"""The compiled search under power flow."""
