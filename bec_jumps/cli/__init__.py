"""The settings file and the commands."""
