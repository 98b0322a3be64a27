"""Reads tables and graphs in two steps: `proposing` says what they mean, and `building` follows that alone."""
