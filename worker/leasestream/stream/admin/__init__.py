"""What is done to a group as a whole: bootstrapping, looking at, changing and moving it."""
