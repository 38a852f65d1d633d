"""What a sample's noise is."""
