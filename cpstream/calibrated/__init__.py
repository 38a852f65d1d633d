"""The default method: a noise model fitted to the sample, shared by the provider, the evidence and the posterior."""
