"""The dispatcher's console: its page, and the HTTP routes behind it."""
