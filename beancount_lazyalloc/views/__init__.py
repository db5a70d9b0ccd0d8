"""A plan as text, JSON and CSV. A view lays out what the plan holds, and works nothing out."""
