"""Origin-destination matrices."""
