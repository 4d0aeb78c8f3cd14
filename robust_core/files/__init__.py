"""Case files and demand files."""
