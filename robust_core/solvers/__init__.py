"""The methods that bound the least maximum regret, behind one protocol."""
