"""Designs that obey DC power flow. Start at `methods.py`."""
