"""One deck: how it declines, what can be done to it, and what that costs."""
