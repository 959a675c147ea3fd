"""The exact cost of a given policy. `evaluation` picks the formula."""
