"""A physical model of each rig, and one wire-level emulator per device.

The base classes for a new emulator are here.

On the virtual clock, the same rig, plan and seed give the same points and telemetry, however busy the
computer is, and whether or not viewers listen. Only the dates differ. These things do change a run:

- Switching the live view on or off, since each live frame uses rig time and draws noise.
- A person's answer, pause or stop, or a kill, since it comes at a moment in real time.
- Reading `truth` during a run, which splits one time step of the thermal model.
- Serving the rig, which then runs in real time.

Every SCPI emulator has the common commands and status registers of IEEE 488.2, and the settings that general
clients ask for. An unknown command gets the device's own error. Another program needs what it would need with
the real device:

- `keithley2000`: expect replies that end in CR alone.
- `keysight34401a`: send `SYST:REM` before a reading, and expect CR LF, unless `interface = "gpib"`.
- `infiniivision`: stop it before `:WAV:POIN`, or -222 is queued.
- `ds1000z`: ask again if the first query after `:RUN` gets no reply.
- `tektronix` (an MDO3024), `siglent_xe`: send `HEADER 0` or `CHDR OFF` for replies without headers.

A meter's other functions see its probes as they are wired, so currents and AC volts read zero. An
oscilloscope measures only maximum, minimum, peak to peak, mean and RMS. Cursors, mathematics, autoscale,
screen images, stored setups and external trigger inputs of meters and generators are not emulated.
"""

from .emulator import Emulator, LineEmulator, Setup, StandIn

__all__ = ["Emulator", "LineEmulator", "Setup", "StandIn"]
