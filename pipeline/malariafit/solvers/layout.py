"""How walkers lie in the buffer of a Runge-Kutta kernel: each row has one number for each walker of a block."""

LANES = 16  # walkers in a block. More would slow a lone walker
WIDTH = 4  # of them are in one vector. With more, the processor runs out of registers
