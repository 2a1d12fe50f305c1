"""The cells and roads on a disc: their structure, geometry, texts, and finding them by position."""
