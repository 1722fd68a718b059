"""Decks, distributions, actions, costs and configuration."""
