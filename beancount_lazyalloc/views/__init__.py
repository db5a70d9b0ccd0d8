"""A plan as text and as JSON. A view lays out what the plan holds, and works nothing out."""
