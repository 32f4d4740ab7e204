"""Writing results, for programs, spreadsheets and people."""
