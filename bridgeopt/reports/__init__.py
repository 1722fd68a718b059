"""Files and plots out."""
