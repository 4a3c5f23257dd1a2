"""The toolbox group "Zoning"."""
