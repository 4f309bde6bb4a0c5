"""A virtual EPOS4 and the mechanics behind it. Shares no code with the driver."""
