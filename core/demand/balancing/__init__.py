"""Fitting a seed OD matrix to totals: balancing to trip ends (IPF, Furness), and disaggregating districts to zones."""
