"""The group "Public transport"."""
