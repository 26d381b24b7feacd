"""The one loop that runs every method, when it stops, and what it returns."""
