"""From orders to a transaction: units, lots, gains, payments, and the digits that balance it."""
