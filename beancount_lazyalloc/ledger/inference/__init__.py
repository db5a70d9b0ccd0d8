"""What is inferred from earlier trades and from names, where no setting says it."""
