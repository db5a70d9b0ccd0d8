"""What the market says: quotes, and the prices that follow from them."""
