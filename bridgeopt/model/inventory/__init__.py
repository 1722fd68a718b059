"""Tables of decks and of structures, today and in earlier years."""
