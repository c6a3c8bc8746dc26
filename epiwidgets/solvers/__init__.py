"""From a model to a run: differential and delay equations, maps and Itô ensembles."""
