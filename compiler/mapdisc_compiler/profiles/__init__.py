"""Speeds that vary over the week: their tables, and the profiles of roads and route edges."""
