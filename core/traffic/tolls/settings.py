"""Defaults that the dialog shows. This module imports no library."""

VALUE_OF_TIME = 60.0  # money per hour, at which tolls read as minutes
CAPACITY_SHARE = 1.0
