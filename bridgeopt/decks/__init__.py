"""The dissertation: bridge decks, from one facility to a network."""
