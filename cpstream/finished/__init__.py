"""What reads finished runs: plots and cohorts."""
