"""Small instances and independent checkers that several test modules share."""
