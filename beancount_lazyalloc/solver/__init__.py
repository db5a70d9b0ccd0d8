"""Numbers in, numbers out. Nothing here knows of Beancount, and nothing uses a float."""
