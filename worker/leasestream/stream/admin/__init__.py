"""What is done to a group as a whole: founding, looking at, changing and moving it."""
