"""What QGIS loads and shows."""
