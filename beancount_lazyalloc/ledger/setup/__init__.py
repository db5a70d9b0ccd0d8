"""The lines that set a ledger up: first targets, and the settings that its history suggests."""
