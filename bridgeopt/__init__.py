"""Which bridge decks to maintain or replace, when, and what a budget buys."""
