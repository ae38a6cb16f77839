calculator:
  kind: manual
  vasp:
    incar: {ISYM: 0, NCORE: 4}
clusters:
  cutoffs: {2: 3.0}
fit: {effort: 0.1, nested: false}
lattice:
  cell:
  - [0, 2.1, 2.1]
  - [2.1, 0, 2.1]
  - [2.1, 2.1, 0]
  sites:
  - position: [0, 0, 0]
    species: [Li+, Mn2+, Mn3+]
  - position: [0.5, 0.5, 0.5]
    species: [O2-]
loop:
  batch_size: 5
  max_cell_size: 4
  max_iterations: 2
  min_iterations: 9
  search: {anneals: 0, pool: 30}
studies: {enabled: false}
