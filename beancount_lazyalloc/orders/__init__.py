"""From a portfolio and a request to the solver's problem, and from its solution to orders."""
