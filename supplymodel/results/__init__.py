"""What answers are made of: the base of every result, and the measures."""
