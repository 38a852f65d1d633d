"""What is known of genomes: the names of their chromosomes."""
