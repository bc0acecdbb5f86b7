"""A forecast that any rule can read, and the policy whose levels follow it."""
