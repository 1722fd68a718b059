"""A program's folder: writing it, opening it again, and comparing two."""
