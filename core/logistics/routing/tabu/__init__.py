"""The ``tabu`` method: the tabu search of Gendreau, Hertz and Laporte (1994), to which it adds restarts."""
