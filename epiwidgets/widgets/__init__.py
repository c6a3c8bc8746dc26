"""Explorers: one shared state, the controls that write it and the panels that read it."""
