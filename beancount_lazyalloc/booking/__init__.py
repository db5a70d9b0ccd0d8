"""Writing: from orders to units, lots, gains and a transaction that books."""
