"""The options of vehicle routing. This module imports no library, so the dialog can use them."""

ALLOW_PICKUP_ROUTES = True  # by default, a route may have pickups and no delivery
