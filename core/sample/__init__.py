"""A synthetic town to try the algorithms on."""

from .town import SampleTown, sample_town

__all__ = ["SampleTown", "sample_town"]
