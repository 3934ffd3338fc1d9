"""What the daemon keeps in the state topic, and backups of it."""
