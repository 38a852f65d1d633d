"""From segments to what a lab reports: events with their copies, genes and bands, and the sample's sex."""
