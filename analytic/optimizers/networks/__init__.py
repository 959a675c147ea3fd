"""The best base-stock levels, intervals and order days of a network."""
