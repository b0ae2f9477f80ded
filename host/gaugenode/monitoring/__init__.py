"""What a log shows: periods, passes in doubt, drift and the fleet."""
