"""The moves under DC power flow, with their own factorisation and dual simplex method."""
