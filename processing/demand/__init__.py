"""The toolbox group "Demand"."""
