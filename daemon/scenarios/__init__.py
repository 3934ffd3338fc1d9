"""Generated railways and events: the demo, simulated days and stress tests."""
