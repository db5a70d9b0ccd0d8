"""A plan as its owner sees it: the table, the messages, the history, and text, JSON and CSV."""
