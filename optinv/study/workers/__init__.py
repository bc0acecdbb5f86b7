"""Where the runs of a study are done: in this process, in local ones, or on a cluster."""
