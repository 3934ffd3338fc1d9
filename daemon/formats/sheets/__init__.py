"""Plans as spreadsheets, in and out."""
