"""Lower bounds: LPs solved by PDHG or simplex, Lagrangian relaxation and dual ascent. `cuts` has their separators."""
