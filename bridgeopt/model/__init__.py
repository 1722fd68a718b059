"""Frozen inputs: the inventory, the projects on record, and the configuration of both halves."""
