"""The best policy of a kind, with the bound that proves it. `optimization` picks the search."""
