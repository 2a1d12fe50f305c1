"""C*, T* and S*: one search over the searchgraph, the unpacking of its result, and what a query asks of them."""
