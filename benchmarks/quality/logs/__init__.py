"""The logs that the policies are measured on, and how they are built."""
