"""The toolbox group "Districting"."""
