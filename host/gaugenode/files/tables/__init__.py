"""Reading tables of readings and logs."""
