"""Many decks under a budget: one threshold for all (chapter 5), or a cap on each year."""
