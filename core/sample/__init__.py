"""A synthetic town to try the algorithms on."""
