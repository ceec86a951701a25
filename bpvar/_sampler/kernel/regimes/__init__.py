"""The sticks, their gates and atoms, and the stick of each observation."""
