"""The compiled engine, which plays the same periods as the SimPy model, only faster."""
