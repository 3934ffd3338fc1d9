"""Three replicas and a real broker under seeded faults, checked by a consumer that shares no code with them."""
