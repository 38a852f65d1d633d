"""From a gap to a base: reads at a junction, and an SV caller's calls, as terms on the depth posterior."""
