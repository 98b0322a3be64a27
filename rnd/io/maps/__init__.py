"""Maps: their files, their projections, the network that their lines and points make, and plans on them."""
