"""`echelonlab play`: people run the stages of a chain in their browsers. Start reading at `team.py`."""
