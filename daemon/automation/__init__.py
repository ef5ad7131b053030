"""What an instrument does by itself: setpoints, timetables, triggers and sequences."""
