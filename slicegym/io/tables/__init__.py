"""Text files, workbooks and data frames as one kind of table."""
