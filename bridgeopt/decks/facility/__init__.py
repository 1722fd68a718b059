"""One deck: transitions, policy and evaluation (chapter 4)."""
