"""The chair paper's chain: a standard interval, and the matches nearest to it."""
