"""What is known of genomes: the names and roles of their contigs."""
