"""`mapdisc serve`: OSRM's route, nearest and table services, and a map page. It needs the extra `serve`."""
