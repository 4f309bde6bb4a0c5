"""What happens every cycle: source, controller, supervisor, drive."""
