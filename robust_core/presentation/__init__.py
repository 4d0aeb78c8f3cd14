"""Each table and sentence once, for the terminal, notebooks, the page and the reports."""
