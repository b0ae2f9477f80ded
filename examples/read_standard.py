"""Prints one reading of a thermometer or a meter that speaks SCPI on a serial port.

gaugenode calibrate --short --references 0,10,20 --reference-expanded 0.02 \\
    --read-reference "python examples/read_standard.py /dev/ttyUSB0"

Take the speed and the query from your instrument's manual.
"""

import sys

import serial

with serial.serial_for_url(sys.argv[1], baudrate=9600, timeout=10) as port:
    port.write(b"READ?\r\n")
    answer = port.readline().decode(errors="replace").strip()
if not answer:
    sys.exit("the standard did not answer")
print(answer)
