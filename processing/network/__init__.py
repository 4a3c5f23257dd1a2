"""The toolbox group "Networks"."""
