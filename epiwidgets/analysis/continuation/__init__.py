"""Following equilibria along a parameter, and finding where their stability changes."""
