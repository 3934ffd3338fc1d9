"""The HTTP server, its access control, and the console."""
