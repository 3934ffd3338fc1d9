"""Everything that touches the world: files, the log, HTTP and the command line."""
