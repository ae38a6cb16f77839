"""The free energy of each phase, as one function of temperature and chemical potentials."""
