"""GTFS Schedule feeds: reading stations, links, fares and timetables, and writing changed copies."""
