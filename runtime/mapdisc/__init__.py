"""The route-planning runtime."""
