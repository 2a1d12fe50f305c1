"""From a path's edges to steps that a driver can follow."""
