"""The controls of an explorer: each writes to its one state and follows it."""
