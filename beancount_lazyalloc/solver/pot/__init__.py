"""Orders for one pot of money: one budget, and funds that each lie in one class."""
