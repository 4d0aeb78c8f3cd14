"""What other prices, and the usual rules of thumb, would change."""
