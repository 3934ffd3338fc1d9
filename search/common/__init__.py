"""What all searches share: compilation, parameters, results, stopping, and the builder of linear programs."""
