"""Public transport: timetables, passenger assignment, retiming and vehicle scheduling."""
