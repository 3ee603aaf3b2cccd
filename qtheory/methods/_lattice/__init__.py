"""The parts of the lattice method and of its bounds, from rounding to the distributions."""
