"""Holds the simulator and the theory against each other, and against the paper.

The public API is `echelonlab`.
"""

__all__: list[str] = []
