"""Many decks under a cap on each year, with a bound on the distance from the best plan."""
