"""Routes as text, JSON, GeoJSON and GPX."""
