"""The map compiler: sources -> road graph -> partition -> route costs -> profiles -> disc."""
