"""The group "Street design"."""
