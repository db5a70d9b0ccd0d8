"""Orders for several budgets at once, or for funds that lie in several classes."""
