"""Controllers turn gait signals into commands. They have no clock and do no I/O."""
