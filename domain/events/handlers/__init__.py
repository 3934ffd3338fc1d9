"""One function for each type of event on a passenger plan."""
