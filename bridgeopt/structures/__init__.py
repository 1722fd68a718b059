"""An agency's program for whole bridges and culverts. Start at `program/method.py`."""
