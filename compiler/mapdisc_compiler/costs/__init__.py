"""The costs of route edges: a Point graph for each cell, computed bottom-up (thesis 4.1.3)."""
