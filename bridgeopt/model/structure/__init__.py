"""Whole structures: their decline, treatments and needs, and the funds and targets for them."""
