"""A design problem in integers, as the methods see it, and its restatements."""
