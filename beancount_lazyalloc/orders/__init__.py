"""From a valued portfolio and a request to orders, by way of the solver."""
