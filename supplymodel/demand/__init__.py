"""Customers' demand: its distributions, the kinds that move over time, and histories."""
