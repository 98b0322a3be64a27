"""The moves for N-1 survivability, which keep a detour for each contingency and no flow."""
