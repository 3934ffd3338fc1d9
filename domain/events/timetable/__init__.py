"""Works out the timetable that trains really run, from the schedule and all that has been reported."""
