"""Reading tables of readings and logs."""

from gaugenode.files.tables.layouts import read_calibration_table as read_calibration_table
from gaugenode.files.tables.layouts import read_readings as read_readings
