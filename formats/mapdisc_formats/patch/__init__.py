"""The patch that makes one disc out of another. See docs/disc-format-patch.md."""
