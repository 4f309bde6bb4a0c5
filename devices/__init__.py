"""What is at the end of a wire, and its simulated twin. Knows no gait."""
