"""What dispatchers decide: on orders, on proposed repairs, and to take a decision back."""
