"""The filter of all latent states at fixed parameters: a cloud of particles for each draw."""
