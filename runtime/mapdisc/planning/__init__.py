"""What a query asks of the search: stops, optimality under any options, arrival times, alternatives and matrices."""
