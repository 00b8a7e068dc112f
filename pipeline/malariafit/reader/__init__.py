"""Reading the tables that people are sent, in whatever layout they come.

A file passes through formats/, layout/, measures/ and qualifiers/, in that order. `document.py` joins the first two,
and `reading.py` the last two.
"""
