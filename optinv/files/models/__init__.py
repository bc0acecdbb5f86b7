"""Read and write models: TOML files, their tables, and workbooks."""
