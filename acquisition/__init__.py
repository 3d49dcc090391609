"""The edge and echo engines, the procedures, the supervisor and the run store."""
