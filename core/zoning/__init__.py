"""Connected regions: districts and fare zones."""
