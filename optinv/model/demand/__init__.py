"""What a model may say of its demand: distributions, a plug-in that draws it, or a history."""
