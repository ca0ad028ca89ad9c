"""What the course asks and shows: exercises, assignments, the test battery and the drawings."""
