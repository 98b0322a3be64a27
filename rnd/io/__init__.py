"""File formats. `rnd.read`, `rnd.read_result` and `rnd.write` are the way in; the rest is private."""
