"""What theory says: exact costs, optimal policies and their bounds. It never simulates.

The public API is `echelonlab`.
"""

__all__: list[str] = []
