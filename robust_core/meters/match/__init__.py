"""Stage 3: which column is which, in what unit, and its numbers."""
