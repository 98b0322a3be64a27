"""Designs in which only connection counts: Steiner trees."""
