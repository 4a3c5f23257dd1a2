"""The option values of the GMNS import. This module imports no library, so dialogs can list them."""

# Where a zone's trips start and end.
DEFAULT_ZONE_ACCESS = "centroid"
ZONE_ACCESS = (DEFAULT_ZONE_ACCESS, "any-node")
