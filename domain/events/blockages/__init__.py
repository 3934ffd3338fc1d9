"""What a blockage stops, where trains turn short, and how their units get back."""
