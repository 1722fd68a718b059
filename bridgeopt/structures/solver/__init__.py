"""The facility level: one structure's states and memory, and the recursion on them."""
