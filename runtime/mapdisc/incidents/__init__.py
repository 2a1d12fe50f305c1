"""Closures, slow traffic and delays: read, matched to roads, and turned into the effects of one query."""
