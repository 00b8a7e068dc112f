"""Reading back what stages stored, and checking or comparing it."""
