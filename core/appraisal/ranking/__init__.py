"""Ranking alternatives by weighted criteria."""
