"""Branch and bound in integer arithmetic, for small models that a floating-point solver cannot vouch for."""
