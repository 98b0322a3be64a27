"""Small tools that every layer uses. Private."""
