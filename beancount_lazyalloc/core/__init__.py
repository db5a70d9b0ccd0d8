"""What every stage uses: money, prices, lots, messages, errors and the names of accounts."""
