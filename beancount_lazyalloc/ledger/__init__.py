"""Reading a ledger: its targets and settings, and its holdings at market value."""
