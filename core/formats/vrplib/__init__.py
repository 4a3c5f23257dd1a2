"""The instance files of the vehicle routing literature."""
