"""Many whole structures: funds, targets and the firm list."""
