"""Plans that are in the ledger and still flagged `!`: confirming one as an edit, or removing it."""
