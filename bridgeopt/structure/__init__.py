"""One whole bridge or culvert: its states, transitions and recursion."""
