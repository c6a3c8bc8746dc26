"""The command line, and the settings of JupyterLab and Voilà."""
