"""What both halves fit and forecast with: estimation, chains, scores and held-out parts."""
