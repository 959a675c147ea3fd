"""One scenario over a grid of values. `docs/guides/sweeps.md` is the manual."""
