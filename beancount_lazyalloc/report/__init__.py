"""A plan as the views get it: every number worked out and rounded."""
