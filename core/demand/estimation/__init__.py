"""OD matrix estimation (ODME): correcting a matrix, so that its assignment matches traffic counts."""
