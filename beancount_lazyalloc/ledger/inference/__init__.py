"""What the history shows: postings, balances, and the accounts that earlier trades used."""
