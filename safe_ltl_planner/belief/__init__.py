"""What each cell holds: readings, and the Dirichlet over labels."""
