"""The option values of the GMNS import. This module imports no library, so dialogs can list them."""

ZONE_ACCESS = ("centroid", "any-node")  # where a zone's trips start and end
DEFAULT_ZONE_ACCESS = ZONE_ACCESS[0]  # a dialog takes the first choice as its default too
