"""Many decks under one threshold, given or found from a budget (chapter 5)."""
