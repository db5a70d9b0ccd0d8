"""The ledger as files and as a load: finding, editing and saving them, and trying changes out."""
