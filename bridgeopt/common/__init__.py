"""What knows no bridge: array types, checks, money, safe files, archives and threads."""
