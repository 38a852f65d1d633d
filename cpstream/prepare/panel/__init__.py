"""A panel of normals: what other samples teach of each target's bias and noise. See docs/panels.md."""
