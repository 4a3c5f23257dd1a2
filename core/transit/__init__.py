"""Passengers on the trips of a timetable (Carraresi, Malucelli and Pallottino, 1994)."""
