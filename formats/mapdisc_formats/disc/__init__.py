"""The format of a disc: its container, blocks, columns and sections. docs/disc-format.md is its specification."""
