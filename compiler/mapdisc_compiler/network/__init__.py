"""From the road graph of a source to the network that is partitioned and costed."""
