"""Map matching: the roads that a car drove, from its GPS fixes."""
