"""Free energies, phases and their boundaries: from a model to its phase diagram.

The words of this package:

- A diagram is a *line* between two end members, or a *plane* between three.
- *theta* holds the conditions: 1/kT, then mu/kT for each fraction x.
- *y* holds the means that go with them, per mixed site: minus the energy, then the fractions x.
- *omega* is the logarithm of the partition function per mixed site. The stable phase has the
  highest, and its gradient by theta is y.
- A *ray* is a straight path through theta, with the position *t*. Along it, *u* is the slope of
  omega, and *v* the slope of u.
- A *node* is one sampled state on a ray, and an *anchor* an absolute value of omega there.
- A *branch* joins the nodes of one phase, stable or not. A *stretch* is its stable part.
- A *cut* is a finished ray at one temperature, in the user's units. Its stretches are *fields*.
- The *rank* is the number of directions in which the model's interactions connect its sites.
"""
