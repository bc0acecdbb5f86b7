"""Model files, tables and result files: everything that is read from a disk or written to one."""
