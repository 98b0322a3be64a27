"""Looks at tables and proposes a recipe. All guessing is here, and all the words that it goes by are in `words.py`."""
