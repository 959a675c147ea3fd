"""The SimPy model, which defines what a period means. Start reading at `stage.py`."""
