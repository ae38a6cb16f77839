calculator: {kind: emt}
clusters:
  cutoffs: {2: 5.0, 3: 2.8}
fit: {nested: false}
lattice:
  cell:
  - [0, 1.95, 1.95]
  - [1.95, 0, 1.95]
  - [1.95, 1.95, 0]
  sites:
  - position: [0, 0, 0]
    species: [Cu, Au]
loop:
  batch_size: 5
  max_cell_size: 5
  max_iterations: 2
  min_iterations: 9
  search: {anneals: 4, pool: 30}
  thermal_cells: 0
phases:
  precision: coarse
  temperatures: [150, 300, 600]
studies: {enabled: false}
surrogate:
  calculator:
    emt: {fmax_ev_per_angstrom: 0.1}
    kind: emt
  loop: {batch_size: 10, max_iterations: 1}
