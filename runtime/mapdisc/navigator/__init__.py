"""A head unit: follows a receiver, shows the driver the next manoeuvre, and says it."""
