"""The parts of a two-parameter stability chart."""
