"""The explorer: one HTML page that replays traces of the SimPy model and explains each step."""
