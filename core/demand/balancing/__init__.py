"""Fitting a matrix to totals: balancing, and splitting districts into zones."""
