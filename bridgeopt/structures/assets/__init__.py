"""The network behind the budgeting protocol: its classes, their prices, and its futures."""
