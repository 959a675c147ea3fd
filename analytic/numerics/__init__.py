"""Distributions, convolutions, piecewise linear curves and time limits. Nothing here knows of stock."""
