"""Finding places by their names, and names by their places, in the section `search`."""
