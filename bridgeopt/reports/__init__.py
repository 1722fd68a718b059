"""The toolkit for tables, plots, workbooks and pages. It knows no result."""
