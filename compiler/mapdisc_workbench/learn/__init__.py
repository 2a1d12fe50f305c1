"""`mapdisc learn`: from GPS traces to a folder of speeds."""
