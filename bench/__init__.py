"""What the engineer does: settings, runs, recordings, analysis, reports and the command line."""
