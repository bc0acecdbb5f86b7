"""A problem, and how given parameters do on it: scores, figures, intervals and findings."""
