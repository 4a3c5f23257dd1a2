"""Vehicle blocks: the least fleet for a timetable, and the cheapest way to run it."""
