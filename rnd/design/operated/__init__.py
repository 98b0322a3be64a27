"""Designs with sites, running costs or shortfall."""
