"""C*, T* and S*: one search over the searchgraph, its unpacking, and the costs and clocks that it reads."""
