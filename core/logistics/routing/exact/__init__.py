"""The ``exact`` method: branch and cut on the integer model of Toth and Vigo (1994)."""
