"""The exact search, in NumPy and highspy. docs/method.md explains each step."""
