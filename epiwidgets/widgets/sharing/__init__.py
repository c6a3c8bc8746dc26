"""Taking an explorer with you: a link, the run, the figures, the model file and Python."""
