"""How stages order: what all policies share, the built-in rules, and users' own."""
