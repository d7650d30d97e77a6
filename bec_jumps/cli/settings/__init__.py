"""The settings file, from its text to a gas, rates and a time grid."""
