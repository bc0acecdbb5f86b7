"""From a table of sales to a history for each item."""
