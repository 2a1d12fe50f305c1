"""The disc as a file: reading its blocks within a budget, and counting what that takes."""
