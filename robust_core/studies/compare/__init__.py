"""Two plants under the same demand and prices, and the business case of one against the other."""
