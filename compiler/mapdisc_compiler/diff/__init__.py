"""Writes the patch between two discs. See docs/disc-format-patch.md."""
