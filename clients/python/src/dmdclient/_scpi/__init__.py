"""A SCPI instrument on a loopback socket. docs/scpi.md lists its commands."""
