# Al-Mg on the fcc lattice, with real DFT (LDA) from Quantum ESPRESSO through ASE.
# On Debian: apt-get install quantum-espresso quantum-espresso-data
# Cells and settings are as small as can be, to finish in minutes. Converge them before you publish.

lattice:
  cell: [[0, 2.1, 2.1], [2.1, 0, 2.1], [2.1, 2.1, 0]]
  sites:
    - {position: [0, 0, 0], species: [Al, Mg]}

clusters:
  cutoffs: {2: 4.3, 3: 3.0}

calculator:
  kind: ase
  distortion_angstrom: 0  # keeps the symmetry, which saves most of the k-points
  calculations_per_job: 4
  ase:
    calculator: ase.calculators.espresso.Espresso
    fmax_ev_per_angstrom: 0.03
    max_steps: 30
    kpoint_length_angstrom: 28
    arguments:
      pseudopotentials: {Al: Al.pz-vbc.UPF, Mg: Mg.pz-n-vbc.UPF}
      input_data:
        control: {tprnfor: true, tstress: true, disk_io: none}
        system: {ecutwfc: 15, occupations: smearing, smearing: cold, degauss: 0.03}
    runtime_arguments:
      profile:
        call: ase.calculators.espresso.EspressoProfile
        arguments: {command: pw.x, pseudo_dir: /usr/share/espresso/pseudo}

loop:
  batch_size: 7
  max_iterations: 2
  max_cell_size: 4

studies: {enabled: false}

seed: 0
