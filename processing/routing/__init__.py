"""The group "Vehicle routing"."""
