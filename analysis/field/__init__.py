"""From the test to a real place: what a site's weather does to a specimen, and how soon."""
