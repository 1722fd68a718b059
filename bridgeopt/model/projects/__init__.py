"""Projects on record: the work done, the agency's list and last year's work plan."""
