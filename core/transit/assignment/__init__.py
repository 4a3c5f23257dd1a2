"""Assigning passengers to a timetable's trips."""
