"""The second stages of design: how purchases serve a case. `base.py` has the contract."""
