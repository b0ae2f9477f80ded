"""Plans, tables of readings, classes, qualification, capability and the facts of a certificate."""
