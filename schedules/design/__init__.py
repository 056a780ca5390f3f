"""From severity ratings to a campaign, by the method of Gaines et al. (1977)."""
