"""How names and queries become words. The compiler files places by these rules, and the runtime looks them up."""
