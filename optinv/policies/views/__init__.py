"""What a policy sees beyond the state of each node: the links, and a node that is short."""
