"""The one interface through which fits, sweeps, `validity` and the commands reach every model of the cloud."""
