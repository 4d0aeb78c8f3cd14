"""Stage 4: when each row starts, and how long it lasts."""
