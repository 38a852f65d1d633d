"""Where each breakpoint lies: the noise model as the engine's emissions, and its posterior as a Result."""
