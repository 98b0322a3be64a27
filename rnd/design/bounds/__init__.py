"""Lower bounds: the flow LP, the inequalities that strengthen it, and the certificate that makes it exact."""
