"""What to buy, and how a given plant fares."""
