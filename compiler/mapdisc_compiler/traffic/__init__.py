"""Speeds that were learnt from GPS traces: a folder's tables, and the profiles that they give a map's roads."""
