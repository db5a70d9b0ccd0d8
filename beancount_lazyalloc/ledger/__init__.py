"""From a ledger's entries to a `Portfolio`. No later stage looks at the entries."""
