"""Design's public methods, each a frozen dataclass of its parameters."""
