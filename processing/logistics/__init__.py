"""The group "Logistics"."""
