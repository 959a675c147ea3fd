"""The searches behind `optimize`."""
