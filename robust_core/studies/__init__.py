"""The questions a user can ask of a case."""
