"""The parts of the green method, from the arrivals in one service to the wait."""
