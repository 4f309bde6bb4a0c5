"""A run on disk: its MCAP layout, writer and reader."""
