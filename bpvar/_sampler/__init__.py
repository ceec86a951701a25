"""The exact slice sampler. It knows arrays, not pandas."""
