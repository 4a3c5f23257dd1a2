"""Shifting trips to save passengers time (Carraresi, Malucelli and Pallottino, 1994, section 4)."""
