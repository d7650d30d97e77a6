"""The equations of the kinetic cloud at one moment. Energies are in ħω̄, lengths in L = √(ħ/mω̄), times in s."""
