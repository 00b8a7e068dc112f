"""The tables in a sheet, and what each of their columns is for."""
