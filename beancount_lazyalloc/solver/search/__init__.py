"""The one problem of finding orders that can be placed, and the one search that solves it."""
