"""A program as tables, words and charts, a workbook and a page."""
