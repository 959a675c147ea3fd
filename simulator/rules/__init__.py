"""What a rule sees, and how it is called. The built-in rules themselves are in `serialchain.rules`."""
