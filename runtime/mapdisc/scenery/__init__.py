"""What a map shows beside its roads, tile by tile."""
