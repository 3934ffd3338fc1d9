"""The bridge that turns a GTFS Realtime feed into events.

A message is fetched and decoded. Each trip update is matched to a plan and read as the state of a trip, and its
vehicles as the units on it. The differences from the plan's ledger become events, which are saved in that ledger
and then sent to the log.
"""
