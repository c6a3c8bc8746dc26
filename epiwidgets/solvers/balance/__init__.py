"""The equations for an equilibrium, written as gains that balance losses, and the search for their roots."""
