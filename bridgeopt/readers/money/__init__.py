"""From tables to budgets, commitments and the work done."""
