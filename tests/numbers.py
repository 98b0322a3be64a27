"""Prices and amounts that are large, close together or far apart."""

PRICES = {
    "small": lambda rng: int(rng.integers(10)),
    "large": lambda rng: int(rng.integers(10**12)),
    "close": lambda rng: 10**9 + int(rng.integers(10)),
    "penalties": lambda rng: 10**12 if rng.random() < 0.25 else int(rng.integers(1, 20)),
    "tiny beside penalties": lambda rng: 10**12 if rng.random() < 0.25 else int(rng.integers(1, 500)) / 10**6,
    "spread": lambda rng: float(f"{10 ** rng.uniform(-6, 12):.3g}"),
}
