"""The system level: from a question to a program. `method.py` has the steps."""
