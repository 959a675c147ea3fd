"""Writes and compiles the code that plays a scenario's shape. Start reading at `period.py`."""
