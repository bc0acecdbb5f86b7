"""Read the cells of CSV files and workbooks as headers, names, numbers and dates."""
