"""What a scenario uses. `reading` finds that from its fields, and `keys` names it for methods."""
