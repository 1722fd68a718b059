"""Typed loops on memoryviews. Python validates and allocates; these run without the GIL."""
