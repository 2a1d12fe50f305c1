"""What every user of a disc goes through: the open map, one request with its budget, and a plan."""
