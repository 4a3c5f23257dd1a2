"""Appraisal: comparing flows with a base scenario or with counts, and ranking alternatives."""
