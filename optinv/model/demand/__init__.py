"""What a model may say of its demand: a distribution for each market, or a history."""
