"""Free energies along a straight path in temperature and chemical potentials."""
