"""Base stock where stages share a supplier, which serves them first come, first served."""
