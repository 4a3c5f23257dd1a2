"""The toolbox group "Import and export"."""
