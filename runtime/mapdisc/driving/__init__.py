"""Follows a moving car along its route, and plans again when that is called for (thesis 7.6)."""
