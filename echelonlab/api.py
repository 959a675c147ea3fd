"""The public names of `echelonlab`."""

__all__: list[str] = []
