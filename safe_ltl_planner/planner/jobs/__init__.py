"""The jobs of a task: each search, each find and each place of a layer. One is open, done or out of reach."""
