"""Draws a modelled day of control-room events for any plan."""
