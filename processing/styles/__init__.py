"""Layer styles. A style is a function that dresses an empty layer which has the output's fields."""
