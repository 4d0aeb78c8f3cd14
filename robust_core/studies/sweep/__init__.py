"""Many designs over a grid of values."""
