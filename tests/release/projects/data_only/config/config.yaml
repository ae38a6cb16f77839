clusters:
  cutoffs: {2: 5.0, 3: 2.8}
data: [data.extxyz]
lattice:
  cell:
  - [0, 1.95, 1.95]
  - [1.95, 0, 1.95]
  - [1.95, 1.95, 0]
  sites:
  - position: [0, 0, 0]
    species: [Cu, Au]
studies: {enabled: false}
