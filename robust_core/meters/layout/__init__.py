"""Stage 2: rows of cells to a table of text, with headers."""
