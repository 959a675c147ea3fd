"""The vocabulary: chains, demand, policies and measures, as frozen and validated values.

The public API is `echelonlab`. This file imports nothing, so that `--help` stays quick.
"""

__all__: list[str] = []
