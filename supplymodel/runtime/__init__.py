"""Machinery that all layers use: worker processes, the cache of compiled code, and package names."""
