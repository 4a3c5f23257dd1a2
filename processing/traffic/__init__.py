"""The toolbox group "Traffic assignment"."""
