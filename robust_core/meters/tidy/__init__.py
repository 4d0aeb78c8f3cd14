"""Stage 5: the chosen columns of all files, cleaned and joined in one DataFrame."""
