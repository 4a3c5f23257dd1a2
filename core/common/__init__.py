"""What all jobs share: tables, ids, clock times, units, geometry, graph components, files and reports."""
