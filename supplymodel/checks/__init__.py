"""What input must be: the checks on a value, the stated limits, and the errors that say what to change."""
