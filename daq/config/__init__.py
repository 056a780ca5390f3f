"""lab.yaml and campaign.yaml: read, checked, and joined to drivers."""
