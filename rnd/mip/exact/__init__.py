"""Branch and bound in whole-number arithmetic, for small models that a floating-point solver cannot vouch for."""
