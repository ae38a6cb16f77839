"""VASP through atomate2 and custodian, or by hand."""
