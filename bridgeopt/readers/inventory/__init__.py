"""From tables to decks, structures and their histories."""
