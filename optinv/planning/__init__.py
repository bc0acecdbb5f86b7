"""From a tuned answer to action: today's orders, the change from today, and a last refit."""
