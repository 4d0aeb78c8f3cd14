"""From the bytes of a weather file to its temperatures and sunshine, on its own clock."""
