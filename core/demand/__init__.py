"""Travel demand: OD matrices by trip distribution, mode choice, balancing and estimation from counts."""
