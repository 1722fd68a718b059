"""A plan of decks as tables, words and charts, a workbook and a page."""
