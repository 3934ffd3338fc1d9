"""The largest input that Omloop takes. Each limit lies well above real use; `docs/plan.md` lists them."""

MIB = 1024 * 1024

PLAN_BYTES = 128 * MIB
"""A plan's JSON, after unpacking. The whole Dutch passenger timetable takes 6 MiB."""

EVENT_BYTES = 8 * MIB
"""Any other event. A Kafka broker with default settings stops at 1 MiB."""

RECORD_BYTES = 900_000
"""What Omloop itself puts in one record, which leaves room for key and headers under Kafka's 1 MiB."""

NESTING = 64
ID_LENGTH = 200
TEXT_LENGTH = 2000
TRIPS = 200_000
UNITS = 20_000
STATIONS = 20_000
UNIT_TYPES = 200
UNITS_PER_TRAIN = 30
PLAN_PARTS = 64
ABSENCES = 200
BLOCKAGES = 1000
BLOCKAGE_DAYS = 366
"""A blockage that is to last longer counts as one until further notice."""
TRAPPED = 200
"""Trips named for one blockage."""
FIRST_YEAR = 1000
LAST_YEAR = 8999
"""Of any day or time, which leaves room for arithmetic on them."""
BOOKINGS = 20_000
EMPTY_RUNS = 40_000
EMPTY_RUN_MINUTES = 1440
"""A full table of routes marks a pair of stations without one by a huge number. Any above this counts as such."""
KILOMETRES = 100_000
DELAY_MINUTES = 1440
HOLD_MINUTES = 240
CONTINGENCIES = 5000
TURN_STATIONS = 100
"""Named for one blockage, or for one group of lines in a contingency plan."""

FREIGHT_TRIPS = 20_000
FREIGHT_STATIONS = 1500
LOCOMOTIVES = 1000
SECTIONS = 5000
WORKSHOPS = 30

WEEK_TRIPS = 10_000
COUPLED_UNITS = 4
ROTATION_TYPES = 6
"""In one family, since rotations try every order of them."""

EVENTS = 100_000
"""Applied to one plan, which remembers the id of each."""

EXPLANATIONS = 5000
"""Instructions in one report, and likewise causes."""

ORDERS = 4 * TRIPS
DECISIONS = 20
"""The latest decisions on one plan, which can be undone."""

FEED_BYTES = 8192 * MIB
"""A GTFS feed, unpacked."""

SHEET_BYTES = 256 * MIB
"""A CSV file, or a workbook when unpacked."""

PACKING = 200
"""How many times larger than its zip file a large content may be. Timetables reach about 20."""

LINE_LENGTH = 100_000
SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 256
CALLS = 5_000_000
"""Rows of `stop_times.txt` for the trains of one day."""

SETTINGS_BYTES = MIB
LIVE_FEED_BYTES = 64 * MIB
