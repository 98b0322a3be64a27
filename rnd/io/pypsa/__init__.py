"""Networks of PyPSA, in and out."""
