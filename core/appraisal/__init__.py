"""Judging results: comparison with scenarios and counts, and ranking."""
