"""Tools to set up, run and find a platform: servers, secrets, certificates and a supervisor."""
