"""What a rule sees, and how it is called. The built-in rules are in `supplymodel.policies.rules`."""
