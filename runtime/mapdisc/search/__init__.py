"""C*, T* and S*: one search over the searchgraph, the unpacking of its result, and the costs and clocks that it reads."""
