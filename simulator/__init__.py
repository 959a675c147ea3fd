"""What happens on a sample path. It moves physical stock and knows no cost formula.

The public API is `echelonlab`.
"""

__all__: list[str] = []
