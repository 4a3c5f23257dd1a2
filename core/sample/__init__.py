"""A synthetic town to try the algorithms on."""

from .feed import sample_feed
from .town import SampleTown, sample_town

__all__ = ["SampleTown", "sample_feed", "sample_town"]
