"""The desk's server, JSON API and page. They pass figures on and calculate none."""
