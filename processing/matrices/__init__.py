"""The toolbox group "Matrices"."""
