"""What a single cell, date, unit or word means. Every stage uses these."""
