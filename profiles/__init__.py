"""What is played: signals, gait, recordings and rigs. Knows no hardware and no clock."""
