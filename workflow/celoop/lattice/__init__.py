"""Sites, species, supercells, compositions, enumeration, mapping and charges."""
