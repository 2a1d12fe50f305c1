"""Compiles a map region by region, in tasks that each hold one tile or one region. See docs/architecture.md."""
