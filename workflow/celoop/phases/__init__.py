"""Free energies, phases and their boundaries: from a model to its phase diagram.

`chains` measure states, `surfaces` join them into one function for each phase, the `envelope` finds
the stable ones, `planning` asks for more chains, and `reading` gives the results. Their words:

- A diagram is a *line* between two end members, or a *plane* between three.
- *theta* holds the conditions: 1/kT, then mu/kT for each fraction x.
- *y* holds the means that go with them, per mixed site: minus the energy, then the fractions x.
- *omega* is the logarithm of the partition function per mixed site. The stable phase has the
  highest, and its gradient by theta is y.
- A *node* is the result of one chain, and an *anchor* an absolute value of omega there.
- A *step* is the distance in theta over which omega is close to a polynomial.
- A *ray* is a straight path through theta at one temperature, with the position *t*. A *traverse*
  holds the stable *fields* along it and the *joints* between them. A *cut* is that in eV.
- A *wall* is a limit of the compositions that the lattice allows.
- The *rank* is the number of directions in which the model's interactions connect its sites.
"""
