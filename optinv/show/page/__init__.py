"""The report: one HTML page for a result, a comparison, many items or a study."""
