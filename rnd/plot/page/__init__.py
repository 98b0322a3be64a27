"""A plan as one web page that needs no network."""
