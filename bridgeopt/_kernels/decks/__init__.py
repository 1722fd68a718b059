"""The kernels of the deck models."""
