"""From what a reader yields to what is analysed: tidying, masks and corrections."""
