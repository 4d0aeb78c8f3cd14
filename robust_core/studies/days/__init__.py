"""Which typical days to cost a case on, and how its design fares on every row."""
