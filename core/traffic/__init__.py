"""Road traffic: assignment, tolls and street design."""
