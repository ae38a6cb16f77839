# The 487 structures that the loop of the example li-mn-v-ti-o-f accepted, relaxed with CHGNet
# (weights 0.3.0): a machine-learned potential, not DFT. Nothing is calculated here. The run fits
# them and redraws the paper's Figs. 4a and 4b, in the report and in results/figures/.

lattice:
  cell: [[0, 2.12132, 2.12132], [2.12132, 0, 2.12132], [2.12132, 2.12132, 0]]
  sites:
    - {position: [0, 0, 0], species: [Li+, Mn2+, V3+, Ti4+]}
    - {position: [0.5, 0.5, 0.5], species: [O2-, F-]}

clusters: # 162 terms
  cutoffs: {2: 7.1, 3: 4.0, 4: 4.0}
  basis: indicator
  ewald: true

data: [chgnet_relaxed.extxyz.gz]
