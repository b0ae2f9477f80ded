"""Writing records and certificates for other programs."""
