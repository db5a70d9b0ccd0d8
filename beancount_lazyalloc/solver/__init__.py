"""Numbers in, numbers out. Nothing here knows of Beancount, and no amount is a float."""
