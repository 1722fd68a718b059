"""From the bytes of any format to a table of text."""
