"""Side-by-side measurements. `make bench` runs them, and docs/limits.md records the ratios."""
