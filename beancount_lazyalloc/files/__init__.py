"""The ledger as files: finding, loading, editing and saving them, and trying a change out."""
