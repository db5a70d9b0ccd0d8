"""Linear and quadratic programs, solved exactly. Nothing here knows about money."""
