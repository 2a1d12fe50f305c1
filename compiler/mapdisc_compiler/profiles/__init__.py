"""Speeds that vary over the week: their tables, and the profiles of roads and route edges.

`congestion.load_congestion` gives the roads their profiles, and `route_edges.match_districts` works out those of the
route edges. For experiments, `counting.count_profiles` tells how many X-MATCH leaves by epsilon and factor rule.
"""
