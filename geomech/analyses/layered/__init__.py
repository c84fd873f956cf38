"""What `settlement` and `consolidation` share: confined ground, Boussinesq loads, and the water."""
