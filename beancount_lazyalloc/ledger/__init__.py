"""A portfolio on a date: what was declared, at the market's prices, as its history left it."""
