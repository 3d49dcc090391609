"""Measuring the speed of sound: the oscilloscope's work, the conversion of its readings, and the procedure."""
