"""Yearly values from the files that analysts are sent: bytes to sheets, to tables, to one series, to years."""
