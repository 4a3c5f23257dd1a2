"""Signal timings, and the choice of one-way streets."""
