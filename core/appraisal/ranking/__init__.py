"""Multi-criteria analysis: ranking alternatives by a weighted sum of their utilities."""
