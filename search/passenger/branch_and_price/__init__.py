"""The decomposition by chains: trips linked by transitions, which meet each other only in the yards."""
